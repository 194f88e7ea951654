//! The typed module that the macro expands to.

use super::kernel::{kernels, literal};
use super::literal::plan_function;
use super::names::{Names, doc_line};
use crate::syntax::{ascii_name, name_key};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use setka_diagnostics::Diagnostic;
use setka_plan::Plan;

/// The items of a module for one plan. They refer to the crate `setka` alone.
pub fn typed_module(plan: &Plan) -> Result<TokenStream, Diagnostic> {
    let function = plan_function(plan)?;
    let (loops, listed) = kernels(plan);
    let arms = listed
        .iter()
        .map(|(index, name)| quote!(#index => Some(isa.entry::<#name>()),));
    let parameters = parameters(plan);
    let accessors = accessors(plan);
    Ok(quote! {
        #parameters
        #accessors

        mod program {
            #![allow(non_upper_case_globals, clippy::all, clippy::pedantic)]
            use ::setka::__private::plan::*;

            #function
        }

        mod kernels {
            #![allow(non_camel_case_types, unused_imports, unused_variables, clippy::all, clippy::pedantic)]
            use ::setka::__private::{Kernel, KernelFn, Lanes, WIDTH, special};

            #loops

            pub fn entry(isa: ::setka::Isa, index: usize) -> Option<KernelFn> {
                match index {
                    #(#arms)*
                    _ => None,
                }
            }
        }

        /// A run of this scheme. It has all the methods of `setka::Run` too.
        pub struct Run(::setka::Run);

        impl Run {
            /// Starts a run, and makes layer 0.
            pub fn new(params: &Params) -> ::core::result::Result<Self, ::setka::Diagnostics> {
                Self::with_setup(params, &::setka::Setup::default())
            }

            /// The same with a given mesh, number of threads, instruction set or limits.
            pub fn with_setup(params: &Params, setup: &::setka::Setup) -> ::core::result::Result<Self, ::setka::Diagnostics> {
                // SAFETY: the kernels were emitted from this very plan.
                unsafe { ::setka::__private::start(program::plan(), kernels::entry, &params.values(), setup) }.map(Self)
            }
        }

        impl ::core::ops::Deref for Run {
            type Target = ::setka::Run;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl ::core::ops::DerefMut for Run {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }
    })
}

/// A field's identifier and its line of documentation, for each name.
fn fields<'a>(names: impl Iterator<Item = &'a String>) -> (Vec<Ident>, Vec<String>) {
    let mut taken = Names::avoiding(&[]);
    names
        .map(|name| {
            (
                taken.fresh(&ascii_name(&name_key(name))),
                doc_line(&format!("`{name}`")),
            )
        })
        .unzip()
}

fn parameters(plan: &Plan) -> TokenStream {
    let parameters = &plan.domain.parameters;
    let (names, mut docs) = fields(parameters.iter().map(|parameter| &parameter.name));
    let mut types = Vec::new();
    let mut defaults = Vec::new();
    let mut values = Vec::new();
    for ((parameter, name), doc) in parameters.iter().zip(&names).zip(&mut docs) {
        if parameter.default.scalars().next().is_some() {
            // A plain number would go stale when the caller changes what it was computed from.
            doc.push_str("; `None` leaves it to the scheme's formula.");
            types.push(quote!(::core::option::Option<f64>));
            defaults.push(quote!(::core::option::Option::None));
            values.push(quote!(self.#name));
        } else {
            types.push(quote!(f64));
            defaults.push(literal(parameter.default.value(&[])));
            values.push(quote!(::core::option::Option::Some(self.#name)));
        }
    }
    let count = parameters.len();
    quote! {
        /// The scheme's parameters and steps. The default is what its text says.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct Params {
            #(#[doc = #docs] pub #names: #types,)*
        }

        impl ::core::default::Default for Params {
            fn default() -> Self {
                Self { #(#names: #defaults,)* }
            }
        }

        impl Params {
            fn values(&self) -> [::core::option::Option<f64>; #count] {
                [#(#values),*]
            }
        }
    }
}

fn accessors(plan: &Plan) -> TokenStream {
    let (unknowns, unknown_docs) = fields(plan.unknowns.iter().map(|unknown| &unknown.name));
    let (watches, watch_docs) = fields(plan.watches.iter().map(|watch| &watch.name));
    let unknown_names: Vec<_> = plan.unknowns.iter().map(|unknown| &unknown.name).collect();
    let watch_names = plan.watches.iter().map(|watch| &watch.name);
    quote! {
        /// The values of each unknown on one layer, the first axis changing fastest.
        #[derive(Clone, Debug, PartialEq)]
        pub struct Fields {
            #(#[doc = #unknown_docs] pub #unknowns: ::std::vec::Vec<f64>,)*
        }

        /// The value of each watch; NaN while it would look back beyond layer 0.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct Watches {
            #(#[doc = #watch_docs] pub #watches: f64,)*
        }

        impl Run {
            /// The newest layer.
            pub fn fields(&self) -> Fields {
                Fields { #(#unknowns: self.0.field(#unknown_names).unwrap_or_default(),)* }
            }

            /// Replaces the newest layer. Before the first step, that sets the initial values.
            pub fn set_fields(&mut self, fields: &Fields) -> ::core::result::Result<(), ::setka::Diagnostics> {
                #(self.0.set_field(#unknown_names, &fields.#unknowns)?;)*
                ::core::result::Result::Ok(())
            }

            /// The watches on the newest layer.
            pub fn watches(&mut self) -> ::core::result::Result<Watches, ::setka::Diagnostics> {
                ::core::result::Result::Ok(Watches {
                    #(#watches: self.0.watch(#watch_names)?.unwrap_or(f64::NAN),)*
                })
            }
        }
    }
}
