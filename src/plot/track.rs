//! Following one unknown or watch through a run.

use super::panel::{Axis, Colours, Content, Curve, Panel, Stroke, listed, short};
use super::raster::{Bins, Extent, Raster, edges, extent};
use super::request::{Request, Subject};
use super::section::{Section, Side};
use super::timeline::{Peaks, Timeline};
use crate::{Diagnostics, Run};
use setka_compiler::syntax::PlotKind;

/// Beyond this, a mesh's edges would hide its field.
const MOST_TRIANGLES: usize = 16_000;

pub(super) struct Track {
    quantity: Quantity,
    record: Record,
}

/// What is drawn, and what the reader must be told of it.
struct Quantity {
    subject: Subject,
    log: bool,
    warnings: Vec<String>,
}

enum Record {
    History(Timeline<Peaks>),
    Map(Map),
    Layers(Layers),
}

/// The values along one axis on every layer, brought to pixels as they come.
struct Map {
    section: Section,
    across: Bins,
    timeline: Timeline<Vec<Extent>>,
}

/// A profile, a field or a mesh at chosen layers.
struct Layers {
    /// Absent for the whole of a mesh.
    section: Option<Section>,
    edges: bool,
    /// The layers that were asked for, in order; the last of the run is `None`.
    wanted: Vec<Option<u64>>,
    taken: Vec<Snapshot>,
}

struct Snapshot {
    step: u64,
    content: Content,
}

impl Track {
    pub fn new(request: &Request, subject: &Subject, run: &Run) -> Result<Self, Diagnostics> {
        let section = || Section::new(run, &subject.name, &request.cuts);
        let record = match request.kind {
            PlotKind::History => Record::History(Timeline::new()),
            PlotKind::Map => {
                let section = section()?;
                Record::Map(Map {
                    across: bins(&section.sides[0]),
                    section,
                    timeline: Timeline::new(),
                })
            }
            kind => Record::Layers(Layers {
                section: (kind == PlotKind::Profile || run.mesh().is_none())
                    .then(section)
                    .transpose()?,
                edges: kind == PlotKind::Mesh,
                wanted: request.layers.clone(),
                taken: Vec::new(),
            }),
        };
        let quantity = Quantity {
            subject: subject.clone(),
            log: request.log,
            warnings: Vec::new(),
        };
        Ok(Self { quantity, record })
    }

    /// The next layer that it must see.
    pub fn wanted(&self, step: u64) -> u64 {
        let Record::Layers(layers) = &self.record else {
            return step + 1;
        };
        let mut numbered = layers.wanted.iter().flatten().copied();
        numbered.find(|&layer| layer > step).unwrap_or(u64::MAX)
    }

    pub fn observe(&mut self, run: &mut Run) -> Result<(), Diagnostics> {
        let time = run.time();
        match &mut self.record {
            Record::History(timeline) => {
                if let Some(value) = run.watch(&self.quantity.subject.name)? {
                    timeline.push(time, Peaks::new([time, value]));
                }
            }
            Record::Map(map) => {
                if let Some(values) = self.quantity.values(run)? {
                    let line = map.across.reduce(&map.section.of(&values));
                    map.timeline.push(time, line);
                }
            }
            Record::Layers(layers) if layers.wanted.contains(&Some(run.steps())) => {
                layers.take(&mut self.quantity, run)?;
            }
            Record::Layers(_) => {}
        }
        Ok(())
    }

    /// Its panels, once the run has ended.
    pub fn finish(mut self, run: &mut Run) -> Result<Vec<Panel>, Diagnostics> {
        let time = Axis::linear(time_name(run).unwrap_or_default());
        let mut panels = match self.record {
            Record::History(timeline) => {
                let curve = Curve::new("", Stroke::Line, timeline.points());
                vec![Panel::of_curves([time, self.quantity.axis()], vec![curve])]
            }
            Record::Map(map) => vec![map.panel(time, &self.quantity)],
            Record::Layers(mut layers) => {
                layers.finish(&mut self.quantity, run)?;
                layers.panels(&self.quantity, run)
            }
        };
        for panel in &mut panels {
            panel.warnings.clone_from(&self.quantity.warnings);
        }
        Ok(panels)
    }
}

impl Map {
    fn panel(self, time: Axis, quantity: &Quantity) -> Panel {
        let stretches = self.timeline.stretches;
        if stretches.is_empty() {
            return Panel::of_curves([time, quantity.axis()], Vec::new());
        }
        let spans = stretches.iter().map(|stretch| stretch.times);
        let middles: Vec<_> = spans.clone().map(|[from, to]| from.midpoint(to)).collect();
        let up = Bins::new(&middles, extent(spans.flatten()));
        let lines: Vec<_> = stretches.into_iter().map(|each| each.extremes).collect();
        let mut colours = quantity.colours(Raster::of_lines([&self.across, &up], &lines));
        colours.spatial = false;
        Panel {
            axes: [Axis::linear(&self.section.sides[0].name), time],
            title: self.section.label,
            content: Content::Colours(colours),
            warnings: Vec::new(),
        }
    }
}

impl Layers {
    fn has(&self, step: u64) -> bool {
        self.taken.iter().any(|taken| taken.step == step)
    }

    fn take(&mut self, quantity: &mut Quantity, run: &mut Run) -> Result<(), Diagnostics> {
        let step = run.steps();
        if self.has(step) {
            return Ok(());
        }
        let Some(values) = quantity.values(run)? else {
            return Ok(());
        };
        let content = match (&self.section, run.mesh()) {
            (Some(section), _) if section.sides.len() == 1 => {
                let points = |values: &[f64]| {
                    let pairs = section.sides[0].nodes.iter().zip(section.of(values));
                    pairs.map(|(&x, value)| [x, value]).collect()
                };
                let mut curves = vec![Curve::new("", Stroke::Nodes, points(&values))];
                if !quantity.subject.error
                    && let Some(exact) = quantity.exact(run)
                {
                    curves.push(Curve::new("exact", Stroke::Reference, points(&exact)));
                }
                Content::Curves(curves)
            }
            (Some(section), _) => {
                let [across, up] = [0, 1].map(|side| bins(&section.sides[side]));
                let shown = section.of(&values);
                let lines = shown.chunks(section.sides[0].nodes.len());
                let lines: Vec<_> = lines.map(|line| across.reduce(line)).collect();
                Content::Colours(quantity.colours(Raster::of_lines([&across, &up], &lines)))
            }
            (None, Some(mesh)) => {
                let mut colours = quantity.colours(Raster::of_mesh(mesh, &values));
                let count = mesh.triangles().len();
                if self.edges && count > MOST_TRIANGLES {
                    quantity.warn(&format!(
                        "the edges of {count} triangles are too close to draw"
                    ));
                } else if self.edges {
                    colours.lines = edges(mesh);
                }
                Content::Colours(colours)
            }
            (None, None) => unreachable!("a grid always has a section"),
        };
        self.taken.push(Snapshot { step, content });
        Ok(())
    }

    /// Takes the last layer if it is wanted, and notes those that the run never reached.
    fn finish(&mut self, quantity: &mut Quantity, run: &mut Run) -> Result<(), Diagnostics> {
        if self.wanted.contains(&None) {
            self.take(quantity, run)?;
        }
        let missed = self
            .wanted
            .iter()
            .flatten()
            .filter(|&&step| !self.has(step));
        let missed: Vec<_> = missed.map(|&step| when(run, step)).collect();
        if !missed.is_empty() {
            quantity.warn(&format!("the run has no layer at {}", missed.join(", ")));
        }
        Ok(())
    }

    fn panels(self, quantity: &Quantity, run: &Run) -> Vec<Panel> {
        let of_side = |side: &Side| Axis {
            reach: side.ends,
            ..Axis::linear(&side.name)
        };
        let of_mesh = run.simulation.plan().domain.axes.iter();
        let sides: Vec<_> = match &self.section {
            Some(section) => section.sides.iter().map(of_side).collect(),
            None => of_mesh.map(|axis| Axis::linear(&axis.name)).collect(),
        };
        if self.taken.is_empty() {
            let axes = [sides[0].clone(), quantity.axis()];
            return vec![Panel::of_curves(axes, Vec::new())];
        }
        let up = sides.get(1).cloned().unwrap_or_else(|| quantity.axis());
        let cut = self.section.as_ref().map_or("", |section| &section.label);
        let mut panels: Vec<Panel> = Vec::new();
        for Snapshot { step, mut content } in self.taken {
            let mut title = listed([&when(run, step), cut]);
            // Profiles at several times share the first panel, and the times go to its legend.
            if let Content::Curves(curves) = &mut content
                && self.wanted.len() > 1
            {
                curves[0].label = when(run, step);
                title = cut.to_owned();
                if let Some(Content::Curves(first)) =
                    panels.first_mut().map(|each| &mut each.content)
                {
                    first.append(curves);
                    continue;
                }
            }
            panels.push(Panel {
                title,
                axes: [sides[0].clone(), up.clone()],
                content,
                warnings: Vec::new(),
            });
        }
        panels
    }
}

impl Quantity {
    fn axis(&self) -> Axis {
        Axis::new(self.subject.label(), self.log)
    }

    fn colours(&self, raster: Raster) -> Colours {
        Colours {
            raster,
            values: self.axis(),
            signed: self.subject.error && !self.log,
            spatial: true,
            lines: Vec::new(),
        }
    }

    fn warn(&mut self, words: &str) {
        if !self.warnings.iter().any(|known| known == words) {
            self.warnings.push(words.to_owned());
        }
    }

    /// A solution that is singular on one layer, as the heat kernel is, should not cost the whole plot.
    fn exact(&mut self, run: &mut Run) -> Option<Vec<f64>> {
        run.exact(&self.subject.name).unwrap_or_else(|_| {
            self.warn("the exact solution is left out of layers where it is not finite");
            None
        })
    }

    fn values(&mut self, run: &mut Run) -> Result<Option<Vec<f64>>, Diagnostics> {
        let values = run.field(&self.subject.name)?;
        if !self.subject.error {
            return Ok(Some(values));
        }
        let errors = |exact| values.iter().zip(exact).map(|(own, exact)| own - exact);
        Ok(self
            .exact(run)
            .map(|exact: Vec<f64>| errors(exact).collect()))
    }
}

fn bins(side: &Side) -> Bins {
    Bins::new(&side.nodes, side.ends)
}

fn time_name(run: &Run) -> Option<&str> {
    Some(&run.simulation.plan().domain.time.as_ref()?.name)
}

/// A layer's time in words, unless the problem is stationary.
pub(super) fn when(run: &Run, step: u64) -> String {
    let time = short(run.simulation.binding().time(step as f64));
    time_name(run).map_or_else(String::new, |name| format!("{name} = {time}"))
}
