//! A kernel as a loop over vectors.

use super::names::{Names, doc_line};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};
use setka_common::code::{Binary, Op, Ternary, Unary};
use setka_common::plan::{Kernel, Plan};

/// The kernels that run at every step, and each one's index and type.
///
/// They expect `Kernel`, `Lanes`, `WIDTH` and `special` in scope.
pub fn kernels(plan: &Plan) -> (TokenStream, Vec<(Literal, Ident)>) {
    let hot = || {
        plan.kernels
            .iter()
            .enumerate()
            .filter(|(_, kernel)| kernel.hot)
    };
    let name = |index: usize| format_ident!("Kernel{index}");
    let items = hot()
        .map(|(index, each)| kernel(each, &name(index)))
        .collect();
    (
        items,
        hot()
            .map(|(index, _)| (Literal::usize_unsuffixed(index), name(index)))
            .collect(),
    )
}

fn kernel(kernel: &Kernel, name: &Ident) -> TokenStream {
    let mut names = Names::avoiding(&[
        "V", "WIDTH", "at", "vectors", "scalars", "inputs", "outputs", "noted", "None", "Some",
        "Ok", "Err",
    ]);
    let mut docs = vec![doc_line(&kernel.title), String::new()];
    let (mut before, mut inside) = (Vec::new(), Vec::new());
    let mut values: Vec<TokenStream> = Vec::new();
    // The plain number behind each value that is the same in all lanes.
    let mut uniform: Vec<Option<TokenStream>> = Vec::new();
    for (index, op) in kernel.code.ops.iter().enumerate() {
        let (value, number) = match *op {
            Op::Constant(value) => {
                let number = literal(value);
                (quote!(V::splat(#number)), Some(number))
            }
            Op::Scalar(slot) => {
                let (value, at) = (
                    names.fresh(&format!("s{slot}")),
                    Literal::usize_unsuffixed(slot),
                );
                let meaning = kernel.scalars.iter().find(|(known, _)| *known == slot);
                docs.extend(
                    meaning.map(|(_, meaning)| doc_line(&format!("- `{value}` = `{meaning}`"))),
                );
                before.push(quote!(let #value = *scalars.add(#at);));
                (quote!(V::splat(#value)), Some(quote!(#value)))
            }
            Op::Input(input) => {
                let ((label, meaning), at) =
                    (&kernel.inputs[input], Literal::usize_unsuffixed(input));
                let (value, array) = (names.fresh(label), names.fresh(&format!("input{input}")));
                docs.push(doc_line(&format!("- `{value}` = `{meaning}`")));
                before.push(quote!(let #array = *inputs.add(#at);));
                inside.push(quote!(let #value = V::load(#array.add(at));));
                (quote!(#value), None)
            }
            _ => {
                let output = kernel
                    .code
                    .outputs
                    .iter()
                    .position(|&output| output == index);
                let value = names.fresh(
                    &output.map_or(format!("t{index}"), |output| kernel.outputs[output].clone()),
                );
                let formula = formula(op, &values, &uniform);
                inside.push(quote!(let #value = #formula;));
                (quote!(#value), None)
            }
        };
        values.push(value);
        uniform.push(number);
    }
    for (output, (&value, label)) in kernel.code.outputs.iter().zip(&kernel.outputs).enumerate() {
        let (value, array, at) = (
            &values[value],
            names.fresh(&format!("to_{label}")),
            Literal::usize_unsuffixed(output),
        );
        before.push(quote!(let #array = *outputs.add(#at);));
        inside.push(quote!(#value.store(#array.add(at));));
        inside.extend(kernel.checked.then(|| quote!(noted = noted.note(#value);)));
    }
    before.extend(
        kernel
            .checked
            .then(|| quote!(let mut noted = V::splat(0.0);)),
    );
    let finite = if kernel.checked {
        quote!(noted.noted_finite())
    } else {
        quote!(true)
    };
    quote! {
        #(#[doc = #docs])*
        pub struct #name;

        impl Kernel for #name {
            #[inline(always)]
            unsafe fn run<V: Lanes>(vectors: usize, scalars: *const f64, inputs: *const *const f64, outputs: *const *mut f64) -> bool {
                unsafe {
                    #(#before)*
                    for at in (0..vectors).map(|vector| vector * WIDTH) {
                        #(#inside)*
                    }
                    #finite
                }
            }
        }
    }
}

/// A number that reads back as the same bits.
pub fn literal(value: f64) -> TokenStream {
    let size = if value.is_nan() {
        quote!(f64::NAN)
    } else if value.is_infinite() {
        quote!(f64::INFINITY)
    } else {
        let digits = Literal::f64_unsuffixed(value.abs());
        quote!(#digits)
    };
    if value.is_sign_negative() {
        quote!(-#size)
    } else {
        size
    }
}

fn formula(op: &Op, values: &[TokenStream], uniform: &[Option<TokenStream>]) -> TokenStream {
    match *op {
        Op::Constant(_) | Op::Scalar(_) | Op::Input(_) => TokenStream::new(),
        Op::Unary(function, [a]) => {
            use Unary::*;
            let (a, name) = (
                &values[a],
                format_ident!("{}", format!("{function:?}").to_lowercase()),
            );
            match function {
                Neg => quote!(-#a),
                Abs | Sign | Floor | Ceil | Sqrt | Exp | Ln | Sin | Cos | Tanh => {
                    quote!(#a.#name())
                }
                Erf | Erfc => quote!(#a.map(special::#name)),
                Cbrt | Log10 | Log2 | Tan | Asin | Acos | Atan | Sinh | Cosh | Asinh | Acosh
                | Atanh => quote!(#a.map(f64::#name)),
            }
        }
        Op::Binary(function, [a, b]) => match (function, &values[a], &values[b], &uniform[b]) {
            (Binary::Add, a, b, _) => quote!(#a + #b),
            (Binary::Sub, a, b, _) => quote!(#a - #b),
            (Binary::Mul, a, b, _) => quote!(#a * #b),
            (Binary::Div, a, b, _) => quote!(#a / #b),
            (Binary::Pow, a, _, Some(exponent)) => quote!(#a.pow_uniform(#exponent)),
            (Binary::Pow, a, b, None) => quote!(#a.pow(#b)),
            (Binary::Min, a, b, _) => quote!(#a.min(#b)),
            (Binary::Max, a, b, _) => quote!(#a.max(#b)),
            (Binary::Less, a, b, _) => quote!(#a.less(#b)),
            (Binary::LessEqual, a, b, _) => quote!(#a.less_equal(#b)),
            (Binary::Equal, a, b, _) => quote!(#a.equal(#b)),
            (Binary::Chop, a, b, _) => quote!(#a.chop(#b)),
            (Binary::Atan2, a, b, _) => quote!(#a.map2(#b, f64::atan2)),
            (Binary::Modulo, a, b, _) => quote!(#a.map2(#b, special::modulo)),
        },
        Op::Ternary(function, operands) => {
            let [a, b, c] = operands.map(|operand| &values[operand]);
            match function {
                Ternary::MulAdd => quote!(#a.mul_add(#b, #c)),
                Ternary::MulSub => quote!(#a.mul_sub(#b, #c)),
                Ternary::Select => quote!(#a.select(#b, #c)),
            }
        }
    }
}
