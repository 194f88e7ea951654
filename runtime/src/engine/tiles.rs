//! Explicit steps taken several at a time, so that a part of the grid is reused while it is in cache.
//!
//! The loops of successive steps follow one another through memory, each a stencil's reach behind
//! the one before. So each reads only what is finished, and overwrites only what is no longer read:
//! the values are those of plain steps, bit for bit. Threads take a stretch of the grid each, which
//! narrows from loop to loop, and the wedges between the stretches are filled afterwards.

// Threads write disjoint stretches of the same arrays.
#![allow(unsafe_code)]

use super::call::{Context, Workspace};
use super::map::Map;
use super::{Instruction, Machine, View, threads};
use crate::lanes::WIDTH;
use setka_plan::VariableId;
use smallvec::SmallVec;
use std::ops::Range;

/// The bytes to keep in use at once: for a core's own cache, and failing that for the shared one.
const CACHE_BUDGETS: [usize; 2] = [512 << 10, 8 << 20];

/// The steps in a pass. Beyond the most, memory is no longer what the loops wait for.
const FEWEST_STEPS: usize = 4;
const MOST_STEPS: usize = 16;

/// The bytes that a loop touches at a time: they fit the first-level cache, where the next loop
/// finds most of them. A grid of half as much again is not worth tiling.
const TILE_BYTES: usize = 32 << 10;

/// The fewest slots that a loop does at a time, so that calling it costs little.
const SHORTEST_TILE: usize = 1024;

pub struct Tiles {
    /// How far, in slots, a loop stays behind the one before.
    lag: usize,
    /// The slots that a loop does at a time.
    tile: usize,
    /// The instructions that are loops, and whether each must stay behind.
    loops: Vec<(usize, bool)>,
    /// The arrays and scalars as each step of a pass sees them.
    levels: Vec<View>,
}

impl Tiles {
    /// None unless the step is only loops over near neighbours, on a grid too large for the cache.
    pub fn new(instructions: &[&Instruction], machine: &Machine) -> Option<Self> {
        let wraps = (0..machine.plan.domain.axes.len()).any(|axis| machine.plan.domain.wraps(axis));
        let mut loops = Vec::new();
        let mut lag = WIDTH;
        let mut arrays = Vec::new();
        for (index, instruction) in instructions.iter().enumerate() {
            let reach = match instruction {
                Instruction::Compute { .. } | Instruction::Time { .. } => continue,
                // Without a periodic axis, no row reads the halo.
                Instruction::ExchangeHalo(_) if !wraps => continue,
                Instruction::ExchangeHalo(unknown) => machine
                    .store
                    .halo(*unknown)
                    .iter()
                    .map(|[to, from]| to.abs_diff(*from))
                    .max(),
                Instruction::Map(map) => {
                    arrays.extend(map.arrays());
                    map.call.reach()
                }
                _ => return None,
            };
            lag = lag.max(reach.unwrap_or(0).next_multiple_of(WIDTH));
            loops.push((index, reach.is_some() || loops.is_empty()));
        }
        arrays.sort_unstable();
        arrays.dedup();
        // A pass keeps `lag` slots of every array in use for each loop of each of its steps.
        let slot_bytes = arrays.len().max(1) * size_of::<f64>();
        let level_bytes =
            slot_bytes * lag * loops.iter().filter(|(_, behind)| *behind).count().max(1);
        let budget = CACHE_BUDGETS
            .into_iter()
            .find(|budget| budget / level_bytes >= FEWEST_STEPS)?;
        let levels = (0..MOST_STEPS.min(budget / level_bytes))
            .map(|_| machine.store.view())
            .collect();
        let tile = (TILE_BYTES / slot_bytes)
            .max(lag)
            .max(SHORTEST_TILE)
            .next_multiple_of(WIDTH);
        let len = machine.grid.layout.len;
        let outgrown = if budget == CACHE_BUDGETS[0] {
            2 * len > 3 * tile
        } else {
            len * slot_bytes > 2 * budget
        };
        outgrown.then_some(Self {
            lag,
            tile,
            loops,
            levels,
        })
    }

    /// The most steps in a pass.
    pub fn levels(&self) -> usize {
        self.levels.len()
    }

    /// Makes so many steps, at most [`Tiles::levels`]. Returns false if a value may not be finite.
    pub fn pass(
        &mut self,
        steps: usize,
        instructions: &[&Instruction],
        machine: &mut Machine,
    ) -> bool {
        // The scalars of all the steps come first, since no loop feeds them.
        for level in &mut self.levels[..steps] {
            instructions
                .iter()
                .for_each(|instruction| instruction.compute(machine));
            machine.store.refresh(level);
            machine.advance();
        }
        let Machine {
            store,
            kernels,
            workspaces,
            grid,
            ..
        } = machine;
        let bound = |&(instruction, lags): &(usize, bool)| match instructions[instruction] {
            Instruction::Map(map) => Some((Loop::Map(map), lags)),
            Instruction::ExchangeHalo(unknown) => Some((Loop::ExchangeHalo(*unknown), lags)),
            _ => None,
        };
        let pass = Pass {
            levels: &self.levels[..steps],
            lag: self.lag,
            loops: self.loops.iter().filter_map(bound).collect(),
            context: Context::new(store, kernels),
        };
        let len = grid.layout.len;
        let depth = pass.loops().last().map_or(0, |(.., behind)| behind);
        let tile = self.tile;
        let parts = workspaces.len().min(len / (8 * depth + 8 * tile)).max(1);
        let border = |part: usize| {
            if part == parts {
                len
            } else {
                len / parts * part / WIDTH * WIDTH
            }
        };
        // SAFETY, twice: the stretches are disjoint and read nothing beyond their borders, and the
        // wedges are farther apart than any loop reads.
        let stretches = threads::all(&mut workspaces[..parts], parts > 1, |part, workspace| {
            let start = border(part);
            let end = border(part + 1);
            (start..end + depth)
                .step_by(tile)
                .fold(true, |finite, front| {
                    let slots = |behind: usize| {
                        let [from, to] =
                            [front, front + tile].map(|edge| edge.saturating_sub(behind));
                        from.max(if part == 0 { 0 } else { start + behind })
                            ..to.min(if part + 1 == parts { end } else { end - behind })
                    };
                    finite & unsafe { pass.run(slots, workspace) }
                })
        });
        let wedges = threads::all(
            &mut workspaces[..parts - 1],
            parts > 2,
            |part, workspace| unsafe {
                pass.run(
                    |behind| border(part + 1) - behind..border(part + 1) + behind,
                    workspace,
                )
            },
        );
        stretches && wedges
    }
}

#[derive(Clone, Copy)]
enum Loop<'a> {
    Map(&'a Map),
    ExchangeHalo(VariableId),
}

struct Pass<'a> {
    levels: &'a [View],
    lag: usize,
    loops: SmallVec<[(Loop<'a>, bool); 32]>,
    context: Context<'a>,
}

impl Pass<'_> {
    /// Every loop of every step in order, with how far it is behind the front.
    fn loops(&self) -> impl Iterator<Item = (&View, Loop<'_>, usize)> {
        let all = self
            .levels
            .iter()
            .flat_map(move |level| self.loops.iter().map(move |each| (level, each)));
        all.scan(0, move |behind, (level, &(instruction, lags))| {
            *behind += if lags { self.lag } else { 0 };
            Some((level, instruction, *behind))
        })
    }

    /// Runs each loop on the slots given for its distance behind the front.
    ///
    /// # Safety
    /// No other thread may write what those loops read, or use what they write.
    unsafe fn run(&self, slots: impl Fn(usize) -> Range<usize>, workspace: &mut Workspace) -> bool {
        self.loops()
            .fold(true, |finite, (level, instruction, behind)| {
                let slots = slots(behind);
                let context = Context {
                    view: Some(level),
                    ..self.context
                };
                match instruction {
                    // SAFETY: promised by the caller.
                    Loop::Map(map) => finite & unsafe { map.run_on(slots, context, workspace) },
                    Loop::ExchangeHalo(unknown) => {
                        let copies = context.store.halo(unknown);
                        let values = context.array(context.store.upper(unknown));
                        let copies =
                            copies[copies.partition_point(|[to, _]| *to < slots.start)..].iter();
                        for &[to, from] in copies.take_while(|[to, _]| *to < slots.end) {
                            // SAFETY: promised by the caller.
                            unsafe { values.set(to, values.get(from)) };
                        }
                        finite
                    }
                }
            })
    }
}
