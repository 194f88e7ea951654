//! A plan as the Rust expression that builds it.

use super::kernel::{kernel_names, literal};
use super::names::{Names, doc_line};
use crate::syntax::{ascii_name, name_key};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};
use serde_content::{Data, Number, Serializer, Value};
use setka_diagnostics::{Diagnostic, error};
use setka_plan::Plan;

/// A function `plan()`, with the plan's text for its documentation, and a constant for each index.
///
/// It expects the types of `setka_plan` in scope.
pub fn plan_function(plan: &Plan) -> Result<TokenStream, Diagnostic> {
    let value = Serializer::new().serialize(plan);
    let value = value.map_err(|error| error!("cannot embed the plan: {error}"))?;
    let mut taken = Names::avoiding(&[]);
    let mut named =
        |kind: &str, name: &str| taken.fresh(&format!("{kind}_{}", ascii_name(&name_key(name))));
    let variables = plan
        .variables
        .iter()
        .map(|variable| named("VAR", &variable.name))
        .collect();
    let sets = plan
        .sets
        .iter()
        .map(|set| named("SET", &set.name))
        .collect();
    let kernels = kernel_names(plan)
        .iter()
        .map(|name| named("KERNEL", &name.to_string()))
        .collect();
    let constants = Constants([
        ("VariableId", variables),
        ("SetId", sets),
        ("KernelId", kernels),
    ]);
    let declarations = constants.0.iter().flat_map(|(kind, names)| {
        let kind = format_ident!("{kind}");
        let indices = (0..).map(Literal::usize_unsuffixed);
        names
            .iter()
            .zip(indices)
            .map(move |(name, index)| quote!(pub const #name: #kind = #kind(#index);))
    });
    // Indented text would be taken for a doctest.
    let text = plan.to_string();
    let docs = text.lines().map(|line| doc_line(&line.replace("```", "")));
    let body = constants.expression(&value);
    Ok(quote! {
        #(#declarations)*

        #[doc = " ```text"]
        #(#[doc = #docs])*
        #[doc = " ```"]
        pub fn plan() -> Plan {
            #body
        }
    })
}

/// Each type of index, with a name for each of its values.
struct Constants([(&'static str, Vec<Ident>); 3]);

impl Constants {
    fn expression(&self, value: &Value<'_>) -> TokenStream {
        let each = |values: &[Value<'_>]| {
            values
                .iter()
                .map(|value| self.expression(value))
                .collect::<Vec<_>>()
        };
        match value {
            Value::Bool(holds) => quote!(#holds),
            Value::Number(Number::F64(number)) => literal(*number),
            Value::Number(Number::I64(number)) => quote!(#number),
            Value::Number(Number::U32(number)) => quote!(#number),
            Value::Number(Number::U64(number)) => {
                // It may be a `usize`.
                let number = Literal::u64_unsuffixed(*number);
                quote!(#number)
            }
            Value::String(text) => quote!(#text.into()),
            Value::Option(None) => quote!(None),
            Value::Option(Some(inner)) => {
                let inner = self.boxable(inner);
                quote!(Some(#inner))
            }
            Value::Seq(items) => {
                let items = each(items);
                quote!(vec![#(#items),*])
            }
            // A plan has arrays, and no tuples.
            Value::Tuple(items) => {
                let items = each(items);
                quote!([#(#items),*])
            }
            Value::Struct(record) => {
                self.constant(&record.name, &record.data)
                    .unwrap_or_else(|| {
                        let name = format_ident!("{}", record.name);
                        self.built(&quote!(#name), &record.data)
                    })
            }
            Value::Enum(choice) => {
                let [name, variant] =
                    [&choice.name, &choice.variant].map(|name| format_ident!("{name}"));
                self.built(&quote!(#name::#variant), &choice.data)
            }
            _ => quote!(compile_error!(
                "a plan holds a value that cannot be embedded"
            )),
        }
    }

    /// Serde does not tell whether a record is in a box, and `into` serves either way.
    fn boxable(&self, value: &Value<'_>) -> TokenStream {
        let expression = self.expression(value);
        match value {
            Value::Struct(record) if matches!(record.data, Data::Struct { .. }) => {
                quote!(#expression.into())
            }
            _ => expression,
        }
    }

    fn constant(&self, kind: &str, data: &Data<'_>) -> Option<TokenStream> {
        let Data::NewType {
            value: Value::Number(Number::U64(index)),
        } = data
        else {
            return None;
        };
        let (_, names) = self.0.iter().find(|(known, _)| *known == kind)?;
        let name = names.get(*index as usize)?;
        Some(quote!(#name))
    }

    fn built(&self, constructor: &TokenStream, data: &Data<'_>) -> TokenStream {
        match data {
            Data::Unit => constructor.clone(),
            Data::NewType { value } => {
                let value = self.boxable(value);
                quote!(#constructor(#value))
            }
            Data::Tuple { values } => {
                let values = values.iter().map(|value| self.expression(value));
                quote!(#constructor(#(#values),*))
            }
            Data::Struct { fields } => {
                let names = fields.iter().map(|(name, _)| format_ident!("{name}"));
                let values = fields.iter().map(|(_, value)| self.expression(value));
                quote!(#constructor { #(#names: #values),* })
            }
        }
    }
}
