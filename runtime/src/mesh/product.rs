//! A sparse matrix of dense blocks: each point reads the three corners of one triangle, so
//! three indices serve all its channels and outputs.

use sprs::CsMat;
use std::array::from_fn;

/// A node that is written, and the nodes that it reads.
#[derive(Clone, Copy, Debug)]
struct Block {
    node: u32,
    corners: [u32; 3],
}

/// The weights of all located points.
#[derive(Debug)]
pub(super) struct Product {
    nodes: usize,
    /// The channels that are read, in order.
    channels: Vec<usize>,
    outputs: usize,
    blocks: Vec<Block>,
    /// As `[block][output][channel][corner]`.
    weights: Vec<[f64; 3]>,
}

impl Product {
    pub fn new(nodes: usize, channels: &[usize], outputs: usize) -> Self {
        Self {
            nodes,
            channels: channels.to_vec(),
            outputs,
            blocks: Vec::new(),
            weights: Vec::new(),
        }
    }

    /// Forgets all blocks, and makes room for `count` of them.
    pub fn reset(&mut self, count: usize) {
        self.blocks.clear();
        self.blocks.reserve_exact(count);
        self.weights.clear();
        self.weights
            .reserve_exact(count * self.outputs * self.channels.len());
    }

    /// Adds a block, and returns its weights, all zero, to be filled in.
    pub fn push(&mut self, node: u32, corners: [u32; 3]) -> &mut [f64] {
        self.blocks.push(Block { node, corners });
        let start = self.weights.len();
        self.weights
            .resize(start + self.outputs * self.channels.len(), [0.0; 3]);
        self.weights[start..].as_flattened_mut()
    }

    pub fn apply(&self, channels: &[&[f64]], outputs: &mut [&mut [f64]]) {
        assert_eq!(
            outputs.len(),
            self.outputs,
            "one output for each derivative"
        );
        // A function alone, with its gradient, and with its second derivatives too.
        match (self.channels.len(), self.outputs) {
            (1, 1) => self.apply_sized::<1, 1>(channels, outputs),
            (1, 3) => self.apply_sized::<1, 3>(channels, outputs),
            (3, 1) => self.apply_sized::<3, 1>(channels, outputs),
            (3, 3) => self.apply_sized::<3, 3>(channels, outputs),
            (6, 1) => self.apply_sized::<6, 1>(channels, outputs),
            (6, 6) => self.apply_sized::<6, 6>(channels, outputs),
            _ => {
                let inputs: Vec<_> = self.channels.iter().map(|&used| channels[used]).collect();
                self.multiply(&inputs, &mut vec![[0.0; 3]; inputs.len()], outputs);
            }
        }
    }

    /// With the sizes known, the loops over a block unroll and its data stay in registers.
    fn apply_sized<const CHANNELS: usize, const OUTPUTS: usize>(
        &self,
        channels: &[&[f64]],
        outputs: &mut [&mut [f64]],
    ) {
        let inputs: [_; CHANNELS] = from_fn(|k| &channels[self.channels[k]][..self.nodes]);
        let outputs: &mut [_; OUTPUTS] = outputs.try_into().expect("the caller has counted them");
        let mut outputs = outputs.each_mut().map(|output| &mut output[..self.nodes]);
        self.multiply(&inputs, &mut [[0.0; 3]; CHANNELS], &mut outputs);
    }

    #[inline(always)]
    fn multiply(&self, inputs: &[&[f64]], data: &mut [[f64; 3]], outputs: &mut [&mut [f64]]) {
        let size = inputs.len() * outputs.len();
        for (index, block) in self.blocks.iter().enumerate() {
            let [a, b, c] = block.corners;
            let weights = &self.weights[index * size..][..size];
            for (values, input) in data.iter_mut().zip(inputs) {
                *values = [input[a as usize], input[b as usize], input[c as usize]];
            }
            for (row, output) in outputs.iter_mut().enumerate() {
                output[block.node as usize] = (weights[row * data.len()..].iter().zip(&*data))
                    .map(|(w, v)| w[0] * v[0] + w[1] * v[1] + w[2] * v[2])
                    .sum();
            }
        }
    }

    pub fn matrix(&self) -> CsMat<f64> {
        let width = self.channels.len();
        let mut block_of = vec![None; self.nodes];
        for (index, block) in self.blocks.iter().enumerate() {
            block_of[block.node as usize] = Some(index);
        }
        let mut starts = vec![0];
        let mut columns = Vec::with_capacity(3 * self.weights.len());
        let mut entries = Vec::with_capacity(3 * self.weights.len());
        for output in 0..self.outputs {
            for &block in &block_of {
                if let Some(index) = block {
                    let corners = self.blocks[index].corners;
                    let mut ascending = [0, 1, 2];
                    ascending.sort_unstable_by_key(|&k| corners[k]);
                    let row = &self.weights[(index * self.outputs + output) * width..];
                    for (channel, weights) in self.channels.iter().zip(row) {
                        let first = channel * self.nodes;
                        columns.extend(ascending.map(|k| first + corners[k] as usize));
                        entries.extend(ascending.map(|k| weights[k]));
                    }
                }
                starts.push(columns.len());
            }
        }
        let channels = self.channels.last().map_or(0, |last| last + 1);
        let shape = (self.outputs * self.nodes, channels * self.nodes);
        CsMat::new(shape, starts, columns, entries)
    }
}
