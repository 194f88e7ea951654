//! The macro that turns a Setka scheme into a typed Rust module. Use it through the `setka` crate.

use proc_macro::TokenStream;
use quote::quote;
use setka_compiler::{compile, emit, syntax};
use setka_diagnostics::Diagnostics;
use setka_diagnostics::files::Disk;
use std::path::PathBuf;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Ident, LitStr, Token, Visibility};

/// Compiles a scheme into a module.
///
/// ```text
/// scheme!(pub mod gas, file = "schemes/gas-log.md", case = "bump");
/// scheme!(mod heat, text = "grid x in [0, 1] step h = 0.1 …");
/// ```
///
/// A file is named from the crate's root, and editing it rebuilds the crate. Without `case`, the
/// first case is taken. The module holds `Params`, `Run`, `Fields` and `Watches`, whose fields are
/// the scheme's names with Greek letters spelled out.
#[proc_macro]
pub fn scheme(input: TokenStream) -> TokenStream {
    let request = syn::parse_macro_input!(input as Request);
    request
        .expand()
        .unwrap_or_else(|diagnostics| request.refuse(&diagnostics))
        .into()
}

struct Request {
    attributes: Vec<Attribute>,
    visibility: Visibility,
    name: Ident,
    is_file: bool,
    source: LitStr,
    case: Option<LitStr>,
}

impl Parse for Request {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let attributes = input.call(Attribute::parse_outer)?;
        let visibility = input.parse()?;
        input.parse::<Token![mod]>()?;
        let name: Ident = input.parse()?;
        let mut source = None;
        let mut case = None;
        while input.parse::<Option<Token![,]>>()?.is_some() && !input.is_empty() {
            let key: Ident = input.parse()?;
            input.parse::<Token![=]>()?;
            match key.to_string().as_str() {
                "file" | "text" if source.is_none() => {
                    source = Some((key == "file", input.parse()?))
                }
                "case" if case.is_none() => case = Some(input.parse()?),
                _ => {
                    return Err(syn::Error::new(
                        key.span(),
                        "expected one `file` or `text`, and at most one `case`",
                    ));
                }
            }
        }
        let (is_file, source) = source.ok_or_else(|| {
            syn::Error::new(name.span(), "add `, file = \"…\"` or `, text = \"…\"`")
        })?;
        Ok(Self {
            attributes,
            visibility,
            name,
            is_file,
            source,
            case,
        })
    }
}

impl Request {
    fn expand(&self) -> Result<proc_macro2::TokenStream, Diagnostics> {
        let Self {
            attributes,
            visibility,
            name,
            ..
        } = self;
        let root = std::env::var_os("CARGO_MANIFEST_DIR")
            .map(PathBuf::from)
            .unwrap_or_default();
        let source = self.source.value();
        let reading = if self.is_file {
            syntax::read_file(&root.join(source), &Disk)
        } else {
            syntax::read_text(&name.to_string(), &source, &root, &Disk)
        };
        let program = setka_compiler::program_of(reading)?;
        let (_, plan) = compile(&program, self.case.as_ref().map(LitStr::value).as_deref())?;
        plan.bind(&[])?;
        let items = emit::typed_module(&plan)?;
        let files = program
            .sources
            .iter()
            .filter_map(|source| Some(source.path.as_ref()?.to_string_lossy()));
        Ok(quote! {
            #(#attributes)*
            #[allow(non_snake_case, dead_code, missing_docs, clippy::approx_constant, clippy::derivable_impls)]
            #visibility mod #name {
                // Naming the files makes Cargo watch them.
                #(const _: &[u8] = include_bytes!(#files);)*
                #items
            }
        })
    }

    fn refuse(&self, diagnostics: &Diagnostics) -> proc_macro2::TokenStream {
        let error = |diagnostic: &setka_diagnostics::Diagnostic| {
            let text = diagnostic.to_string();
            syn::Error::new(
                self.source.span(),
                text.strip_prefix("error: ").unwrap_or(&text),
            )
            .into_compile_error()
        };
        diagnostics.0.iter().map(error).collect()
    }
}
