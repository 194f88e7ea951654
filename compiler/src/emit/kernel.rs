//! A kernel as a loop over vectors.

use super::names::{Names, doc_line};
use crate::syntax::{ascii_name, name_key};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};
use setka_plan::code::{Binary, Op, Unary};
use setka_plan::{Call, KernelId, Plan, Role, Statement, VariableId};
use std::collections::BTreeMap;

/// The type of each kernel, named after its rows: `G_inside_V_inside`.
pub fn kernel_names(plan: &Plan) -> Vec<Ident> {
    let mut names = Names::avoiding(&["Kernel", "KernelFn", "Lanes", "WIDTH", "V", "Some", "None"]);
    let name = |kernel: &setka_plan::Kernel| {
        let title = ascii_name(&name_key(&kernel.title.replace('-', " minus ")));
        let words = title.split(|letter: char| !letter.is_ascii_alphanumeric());
        names.fresh(
            &words
                .filter(|word| !word.is_empty())
                .collect::<Vec<_>>()
                .join("_"),
        )
    };
    plan.kernels.iter().map(name).collect()
}

/// The kernels that run at every step, and each one's index and type.
///
/// They expect `Kernel`, `Lanes`, `WIDTH` and `special` in scope.
pub fn kernels(plan: &Plan) -> (TokenStream, Vec<(Literal, Ident)>) {
    let names = kernel_names(plan);
    let calls = plan.statements().flat_map(Statement::calls);
    let hot = calls.filter(|call| plan.kernels[call.kernel].hot);
    let hot: BTreeMap<KernelId, &Call> = hot.map(|call| (call.kernel, call)).collect();
    let items = hot.iter().map(|(id, call)| kernel(plan, call, &names[*id]));
    let listed = hot
        .keys()
        .map(|id| (Literal::usize_unsuffixed(id.0), names[*id].clone()));
    (items.collect(), listed.collect())
}

/// A line that says what a value of a kernel holds, if the plan spells that out.
fn meaning(plan: &Plan, value: &Ident, variable: VariableId) -> Option<String> {
    match &plan.variables[variable].role {
        Role::Temporary(Some(formula)) => Some(doc_line(&format!("- `{value}` = `{formula}`"))),
        _ => None,
    }
}

fn kernel(plan: &Plan, call: &Call, name: &Ident) -> TokenStream {
    let kernel = &plan.kernels[call.kernel];
    let mut names = Names::avoiding(&[
        "V", "WIDTH", "at", "vectors", "scalars", "inputs", "outputs", "noted", "None", "Some",
        "Ok", "Err", "special",
    ]);
    let mut docs = vec![doc_line(&kernel.title), String::new()];
    let mut before = Vec::new();
    let mut inside = Vec::new();
    let mut values: Vec<TokenStream> = Vec::new();
    // The plain number behind each value that is the same in all lanes.
    let mut uniform: Vec<Option<TokenStream>> = Vec::new();
    for (index, op) in kernel.code.ops.iter().enumerate() {
        let (value, number) = match *op {
            Op::Constant(value) => {
                let number = literal(value);
                (quote!(V::splat(#number)), Some(number))
            }
            Op::Scalar(id) => {
                let value = names.fresh(&ascii_name(&name_key(&plan.variables[id].name)));
                let at = Literal::usize_unsuffixed(id.0);
                docs.extend(meaning(plan, &value, id));
                before.push(quote!(let #value = *scalars.add(#at);));
                (quote!(V::splat(#value)), Some(quote!(#value)))
            }
            Op::Input(input) => {
                let at = Literal::usize_unsuffixed(input);
                let value = names.fresh(&kernel.inputs[input]);
                let array = names.fresh(&format!("from_{value}"));
                docs.extend(meaning(plan, &value, call.inputs[input].array.variable));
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
        let value = &values[value];
        let array = names.fresh(&format!("to_{label}"));
        let at = Literal::usize_unsuffixed(output);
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
        pub struct #name {}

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
    use Unary::*;
    let name = format_ident!(
        "{}",
        op.function_name().unwrap_or_else(|| "unused".to_owned())
    );
    let operands: Vec<_> = op
        .operands()
        .iter()
        .map(|operand| &values[*operand])
        .collect();
    match (*op, &operands[..]) {
        (Op::Unary(Neg, _), [a]) => quote!(-#a),
        (Op::Unary(Erf | Erfc, _), [a]) => quote!(#a.map(special::#name)),
        (Op::Unary(Abs | Sign | Floor | Ceil | Sqrt | Exp | Ln | Sin | Cos | Tanh, _), [a]) => {
            quote!(#a.#name())
        }
        (Op::Unary(..), [a]) => quote!(#a.map(f64::#name)),
        (Op::Binary(Binary::Add, _), [a, b]) => quote!(#a + #b),
        (Op::Binary(Binary::Sub, _), [a, b]) => quote!(#a - #b),
        (Op::Binary(Binary::Mul, _), [a, b]) => quote!(#a * #b),
        (Op::Binary(Binary::Div, _), [a, b]) => quote!(#a / #b),
        (Op::Binary(Binary::Atan2, _), [a, b]) => quote!(#a.map2(#b, f64::atan2)),
        (Op::Binary(Binary::Modulo, _), [a, b]) => quote!(#a.map2(#b, special::modulo)),
        (Op::Binary(Binary::Pow, [_, exponent]), [a, _]) if uniform[exponent].is_some() => {
            let exponent = &uniform[exponent];
            quote!(#a.pow_uniform(#exponent))
        }
        (_, [first, others @ ..]) => quote!(#first.#name(#(#others),*)),
        (_, []) => TokenStream::new(),
    }
}
