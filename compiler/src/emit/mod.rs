//! Rust from a plan. The macro, `setka emit` and the native back end all use this one emitter.
//!
//! Nothing typed in a scheme becomes code: names are reduced to identifiers, and all other text
//! goes into string literals.

mod kernel;
mod literal;
mod module;
mod names;

pub use module::typed_module;

use quote::quote;
use setka_plan::Plan;

/// The name of the function that a native library exports: from a kernel's index to its code.
pub const NATIVE_ENTRY: &str = "setka_kernel";

/// A crate of a plan's kernels, which still needs the modules `lanes` and `special` appended.
pub fn native_crate(plan: &Plan) -> Result<String, syn::Error> {
    let (kernels, listed) = kernel::kernels(plan);
    let arms = listed
        .iter()
        .map(|(index, name)| quote!(#index => Some(lanes::compiled_entry::<#name>()),));
    let entry = quote::format_ident!("{NATIVE_ENTRY}");
    let file = quote! {
        #![doc = " The loops that a scheme runs at every step, made by Setka."]
        #![doc = ""]
        #![doc = " Each maps arrays to arrays, eight nodes at a time. Parameters and steps arrive as scalars,"]
        #![doc = " so the same code serves every grid."]
        #![allow(non_snake_case, non_camel_case_types, unused_imports, unused_variables, dead_code)]
        use lanes::{Kernel, Lanes, WIDTH};

        #kernels

        #[doc = " The code of a kernel, by its index in the plan."]
        #[unsafe(no_mangle)]
        pub extern "C" fn #entry(index: usize) -> Option<lanes::KernelFn> {
            match index {
                #(#arms)*
                _ => None,
            }
        }
    };
    let text = prettyplease::unparse(&syn::parse2(file)?);
    // The printer sets items without a gap.
    Ok(text
        .replace("\n}\n///", "\n}\n\n///")
        .replace(";\n/// ", ";\n\n/// "))
}
