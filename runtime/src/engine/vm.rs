//! Running a kernel without compiling it: one operation at a time over a block of nodes.
//!
//! It uses the same vector operations as compiled kernels, so both give the same bits.

// Operands are arrays of the run or registers, and an operation may write the register it reads.
#![allow(unsafe_code)]

use super::Buffer;
use crate::lanes::{Job, Lanes, WIDTH};
use setka_plan::Kernel;
use setka_plan::code::{Binary, Op, Ternary, Unary};
use setka_plan::special;

/// Vectors in a block: enough to hide the dispatch, few enough for the registers to stay in cache.
const BLOCK: usize = 16;

/// A kernel with places for its values: the inputs, the outputs, the uniforms, then the registers.
pub struct Program {
    inputs: usize,
    outputs: usize,
    /// The constants and scalars.
    uniforms: Vec<Op>,
    registers: usize,
    /// The place that each operation writes. Operands are places too, and `Input` is a copy.
    steps: Vec<(usize, Op)>,
    checked: bool,
}

/// Where a place is now, and how far it moves from one vector to the next.
#[derive(Clone, Copy)]
pub struct Place {
    start: *mut f64,
    stride: usize,
}

/// Room for any of a plan's programs.
pub struct Registers {
    memory: Buffer,
    places: Vec<Place>,
}

// SAFETY: the places are set anew by each run, and mean nothing between runs.
unsafe impl Send for Registers {}

impl Registers {
    pub fn new(programs: &[Program]) -> Self {
        let most = |size: fn(&Program) -> usize| programs.iter().map(size).max().unwrap_or(0);
        Self {
            memory: Buffer::new(
                most(|program| (program.uniforms.len() + program.registers * BLOCK) * WIDTH),
                7,
            ),
            places: Vec::with_capacity(most(|program| {
                program.first_register() + program.registers
            })),
        }
    }
}

impl Program {
    pub fn new(kernel: &Kernel) -> Self {
        let ops = &kernel.code.ops;
        let is_uniform = |op: &&Op| matches!(op, Op::Constant(_) | Op::Scalar(_));
        let mut program = Self {
            inputs: kernel.inputs.len(),
            outputs: kernel.code.outputs.len(),
            uniforms: ops.iter().filter(is_uniform).copied().collect(),
            registers: 0,
            steps: Vec::new(),
            checked: kernel.checked,
        };
        // Linear-scan allocation: a register is free again after the last operation that reads it.
        let mut last_use = vec![0; ops.len()];
        for (index, op) in ops.iter().enumerate() {
            op.operands()
                .iter()
                .for_each(|&operand| last_use[operand] = index);
        }
        let mut places = Vec::<usize>::new();
        let mut free = Vec::new();
        let mut uniforms = program.inputs + program.outputs..;
        for (index, op) in ops.iter().enumerate() {
            let place = match *op {
                Op::Input(input) => input,
                Op::Constant(_) | Op::Scalar(_) => uniforms.next().unwrap_or_default(),
                mut step => {
                    for operand in step.operands_mut() {
                        let place = places[*operand];
                        let ends = last_use[*operand] == index;
                        if ends && place >= program.first_register() && !free.contains(&place) {
                            free.push(place);
                        }
                        *operand = place;
                    }
                    // An output is computed straight into its array.
                    let output = kernel
                        .code
                        .outputs
                        .iter()
                        .position(|&output| output == index);
                    let place = output
                        .map(|output| program.inputs + output)
                        .or_else(|| free.pop())
                        .unwrap_or_else(|| {
                            program.registers += 1;
                            program.first_register() + program.registers - 1
                        });
                    program.steps.push((place, step));
                    place
                }
            };
            places.push(place);
        }
        // An output that is an input, a uniform or another output needs a copy.
        for (output, &value) in kernel.code.outputs.iter().enumerate() {
            if places[value] != program.inputs + output {
                program
                    .steps
                    .push((program.inputs + output, Op::Input(places[value])));
            }
        }
        program
    }

    fn first_register(&self) -> usize {
        self.inputs + self.outputs + self.uniforms.len()
    }

    /// The job of running it.
    ///
    /// # Safety
    /// There must be a pointer for each input and output, valid for `vectors` vectors until the job
    /// has run, and no output may overlap another array. `registers` must be made for this program.
    pub unsafe fn job<'a>(
        &'a self,
        vectors: usize,
        scalars: &[f64],
        inputs: &[*const f64],
        outputs: &[*mut f64],
        registers: &'a mut Registers,
    ) -> impl Job<Output = bool> + use<'a> {
        let Registers { memory, places } = registers;
        for (uniform, lanes) in self.uniforms.iter().zip(memory.chunks_exact_mut(WIDTH)) {
            lanes.fill(match *uniform {
                Op::Scalar(id) => scalars[id.0],
                Op::Constant(value) => value,
                _ => f64::NAN,
            });
        }
        let vector = |index: usize| memory.pointer().wrapping_add(index * WIDTH);
        let place = |start, stride| Place { start, stride };
        places.clear();
        places.extend(inputs.iter().map(|input| place(input.cast_mut(), WIDTH)));
        places.extend(outputs.iter().map(|output| place(*output, WIDTH)));
        let uniforms = self.uniforms.len();
        places.extend((0..uniforms).map(|uniform| place(vector(uniform), 0)));
        let register = |register| place(vector(uniforms + register * BLOCK), WIDTH);
        places.extend((0..self.registers).map(register));
        Execution {
            program: self,
            places,
            vectors,
        }
    }
}

struct Execution<'a> {
    program: &'a Program,
    places: &'a mut [Place],
    vectors: usize,
}

impl Job for Execution<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes>(self) -> bool {
        let Self {
            program,
            places,
            mut vectors,
        } = self;
        let mut noted = V::splat(0.0);
        while vectors > 0 {
            let count = vectors.min(BLOCK);
            // SAFETY: `job` was promised the arrays, and a register holds a whole block.
            unsafe {
                for (to, op) in &program.steps {
                    step::<V>(*op, places[*to].start, places, count);
                }
                if program.checked {
                    for output in &places[program.inputs..][..program.outputs] {
                        for vector in 0..count {
                            noted = noted.note(V::load(output.start.add(vector * WIDTH)));
                        }
                    }
                }
            }
            for place in &mut places[..program.inputs + program.outputs] {
                place.start = place.start.wrapping_add(count * WIDTH);
            }
            vectors -= count;
        }
        noted.noted_finite()
    }
}

/// # Safety
/// `to` and the operands' places must be valid for `count` vectors.
#[inline(always)]
unsafe fn step<V: Lanes>(op: Op, to: *mut f64, places: &[Place], count: usize) {
    macro_rules! each {
        ($($operand:ident),+ => $value:expr) => {{
            $(let $operand = places[$operand];)+
            for vector in 0..count {
                // SAFETY: promised by the caller.
                unsafe {
                    $(let $operand = V::load($operand.start.add(vector * $operand.stride));)+
                    ($value).store(to.add(vector * WIDTH));
                }
            }
        }};
    }
    match op {
        Op::Constant(_) | Op::Scalar(_) => {}
        Op::Input(a) => each!(a => a),
        Op::Unary(function, [a]) => match function {
            Unary::Neg => each!(a => -a),
            Unary::Abs => each!(a => a.abs()),
            Unary::Sign => each!(a => a.sign()),
            Unary::Floor => each!(a => a.floor()),
            Unary::Ceil => each!(a => a.ceil()),
            Unary::Sqrt => each!(a => a.sqrt()),
            Unary::Exp => each!(a => a.exp()),
            Unary::Ln => each!(a => a.ln()),
            Unary::Sin => each!(a => a.sin()),
            Unary::Cos => each!(a => a.cos()),
            Unary::Tanh => each!(a => a.tanh()),
            rare => each!(a => a.map(rare.function())),
        },
        Op::Binary(function, [a, b]) => match function {
            Binary::Add => each!(a, b => a + b),
            Binary::Sub => each!(a, b => a - b),
            Binary::Mul => each!(a, b => a * b),
            Binary::Div => each!(a, b => a / b),
            Binary::Pow if places[b].stride == 0 => {
                // SAFETY: a uniform's place holds one vector.
                let exponent = unsafe { *places[b].start };
                each!(a => a.pow_uniform(exponent));
            }
            Binary::Pow => each!(a, b => a.pow(b)),
            Binary::Min => each!(a, b => a.min(b)),
            Binary::Max => each!(a, b => a.max(b)),
            Binary::Less => each!(a, b => a.less(b)),
            Binary::LessEqual => each!(a, b => a.less_equal(b)),
            Binary::Equal => each!(a, b => a.equal(b)),
            Binary::Chop => each!(a, b => a.chop(b)),
            Binary::Atan2 => each!(a, b => a.map2(b, f64::atan2)),
            Binary::Modulo => each!(a, b => a.map2(b, special::modulo)),
        },
        Op::Ternary(function, [a, b, c]) => match function {
            Ternary::MulAdd => each!(a, b, c => a.mul_add(b, c)),
            Ternary::MulSub => each!(a, b, c => a.mul_sub(b, c)),
            Ternary::Select => each!(a, b, c => a.select(b, c)),
        },
    }
}
