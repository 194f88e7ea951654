//! Following one unknown or watch through a run.

use super::panel::{Axis, Colours, Content, Curve, Panel, Stroke, listed, short};
use super::raster::{Bins, Extent, Raster, edges, extent};
use super::request::{Request, Subject};
use super::section::Section;
use super::timeline::{Peaks, Timeline};
use crate::{Diagnostics, Run};
use setka_compiler::syntax::PlotKind;

/// Beyond this, a mesh's edges would hide its field.
const MOST_TRIANGLES: usize = 16_000;

pub(super) struct Track {
    subject: Subject,
    log: bool,
    record: Record,
    warnings: Vec<String>,
}

enum Record {
    History(Timeline<Peaks>),
    Map(Section, Bins, Timeline<Vec<Extent>>),
    Layers(Layers),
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
    /// Its time in words.
    when: String,
    content: Content,
}

impl Track {
    pub fn new(request: &Request, subject: &Subject, run: &Run) -> Result<Self, Diagnostics> {
        let section = || Section::new(run, &subject.name, &request.cuts);
        let record = match request.kind {
            PlotKind::History => Record::History(Timeline::new()),
            PlotKind::Map => {
                let section = section()?;
                let bins = Bins::new(&section.sides[0].nodes, section.sides[0].ends);
                Record::Map(section, bins, Timeline::new())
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
        Ok(Self {
            subject: subject.clone(),
            log: request.log,
            record,
            warnings: Vec::new(),
        })
    }

    /// The next layer that it must see.
    pub fn wanted(&self, step: u64) -> u64 {
        match &self.record {
            Record::Layers(layers) => layers
                .wanted
                .iter()
                .flatten()
                .copied()
                .find(|&layer| layer > step)
                .unwrap_or(u64::MAX),
            _ => step + 1,
        }
    }

    pub fn observe(&mut self, run: &mut Run) -> Result<(), Diagnostics> {
        let (subject, time) = (&self.subject, run.time());
        match &mut self.record {
            Record::History(timeline) => {
                run.watch(&subject.name)?
                    .into_iter()
                    .for_each(|value| timeline.push(time, Peaks::new([time, value])));
            }
            Record::Map(section, bins, timeline) => {
                if let Some(values) = values(subject, run, &mut self.warnings)? {
                    timeline.push(time, bins.reduce(&section.of(&values)));
                }
            }
            Record::Layers(layers) if layers.wanted.contains(&Some(run.steps())) => {
                layers.take(subject, self.log, run, &mut self.warnings)?;
            }
            Record::Layers(_) => {}
        }
        Ok(())
    }

    /// Its panels, once the run has ended.
    pub fn finish(mut self, run: &mut Run) -> Result<Vec<Panel>, Diagnostics> {
        if let Record::Layers(layers) = &mut self.record {
            layers.finish(&self.subject, self.log, run, &mut self.warnings)?;
        }
        let domain = &run.simulation().plan().domain;
        let time = Axis::linear(domain.time.as_ref().map_or("", |time| &time.name));
        let values = Axis::new(self.subject.label(), self.log);
        let panel = |title, axes, content| Panel {
            title,
            axes,
            content,
            warnings: self.warnings.clone(),
        };
        let empty = |across| {
            panel(
                String::new(),
                [across, values.clone()],
                Content::Curves(Vec::new()),
            )
        };
        Ok(match self.record {
            Record::History(timeline) => {
                let curve = Curve {
                    label: String::new(),
                    stroke: Stroke::Line,
                    points: timeline.points(),
                };
                vec![panel(
                    String::new(),
                    [time, values],
                    Content::Curves(vec![curve]),
                )]
            }
            Record::Map(_, _, timeline) if timeline.stretches.is_empty() => vec![empty(time)],
            Record::Map(section, across, timeline) => {
                let ends = extent(timeline.stretches.iter().flat_map(|stretch| stretch.times));
                let (times, lines): (Vec<_>, Vec<_>) = timeline
                    .stretches
                    .into_iter()
                    .map(|stretch| {
                        (
                            stretch.times[0].midpoint(stretch.times[1]),
                            stretch.extremes,
                        )
                    })
                    .unzip();
                let raster = Raster::of_lines([&across, &Bins::new(&times, ends)], &lines);
                let colours = Colours {
                    spatial: false,
                    ..colours(raster, &self.subject, self.log)
                };
                vec![panel(
                    section.label,
                    [Axis::linear(&section.sides[0].name), time],
                    Content::Colours(colours),
                )]
            }
            Record::Layers(Layers {
                section,
                taken,
                wanted,
                ..
            }) => {
                let sides: Vec<_> = match &section {
                    Some(section) => section
                        .sides
                        .iter()
                        .map(|side| Axis {
                            reach: side.ends,
                            ..Axis::linear(&side.name)
                        })
                        .collect(),
                    None => domain
                        .axes
                        .iter()
                        .map(|axis| Axis::linear(&axis.name))
                        .collect(),
                };
                let cut = section.as_ref().map_or("", |section| &section.label);
                let axes = [sides[0].clone(), sides.get(1).unwrap_or(&values).clone()];
                let mut panels: Vec<Panel> = Vec::new();
                for Snapshot {
                    when, mut content, ..
                } in taken
                {
                    let mut title = listed([&when, cut]);
                    if let Content::Curves(curves) = &mut content
                        && wanted.len() > 1
                    {
                        (curves[0].label, title) = (when, cut.to_owned());
                        if let Some(Content::Curves(earlier)) =
                            panels.last_mut().map(|panel| &mut panel.content)
                        {
                            earlier.append(curves);
                            continue;
                        }
                    }
                    panels.push(panel(title, axes.clone(), content));
                }
                if panels.is_empty() {
                    vec![empty(sides[0].clone())]
                } else {
                    panels
                }
            }
        })
    }
}

impl Layers {
    fn take(
        &mut self,
        subject: &Subject,
        log: bool,
        run: &mut Run,
        warnings: &mut Vec<String>,
    ) -> Result<(), Diagnostics> {
        if self
            .taken
            .last()
            .is_some_and(|last| last.step == run.steps())
        {
            return Ok(());
        }
        let Some(values) = values(subject, run, warnings)? else {
            return Ok(());
        };
        let content = match (&self.section, run.mesh()) {
            (Some(section), _) if section.sides.len() == 1 => {
                let curve = |label: &str, stroke, values: &[f64]| Curve {
                    label: label.to_owned(),
                    stroke,
                    points: section.sides[0]
                        .nodes
                        .iter()
                        .zip(section.of(values))
                        .map(|(&x, value)| [x, value])
                        .collect(),
                };
                let exact = (!subject.error)
                    .then(|| exact(subject, run, warnings))
                    .flatten();
                let exact = exact.map(|exact| curve("exact", Stroke::Reference, &exact));
                Content::Curves(
                    [curve("", Stroke::Nodes, &values)]
                        .into_iter()
                        .chain(exact)
                        .collect(),
                )
            }
            (Some(section), _) => {
                let [across, up] = [0, 1]
                    .map(|side| Bins::new(&section.sides[side].nodes, section.sides[side].ends));
                let lines: Vec<_> = section
                    .of(&values)
                    .chunks(section.sides[0].nodes.len())
                    .map(|line| across.reduce(line))
                    .collect();
                Content::Colours(colours(
                    Raster::of_lines([&across, &up], &lines),
                    subject,
                    log,
                ))
            }
            (None, Some(mesh)) => {
                let mut colours = colours(Raster::of_mesh(mesh, &values), subject, log);
                match mesh.triangles().len() {
                    _ if !self.edges => {}
                    ..=MOST_TRIANGLES => colours.lines = edges(mesh),
                    count => warn(
                        warnings,
                        format!("the edges of {count} triangles are too close to draw"),
                    ),
                }
                Content::Colours(colours)
            }
            (None, None) => unreachable!("a grid always has a section"),
        };
        self.taken.push(Snapshot {
            step: run.steps(),
            when: when(run, run.steps()),
            content,
        });
        Ok(())
    }

    fn finish(
        &mut self,
        subject: &Subject,
        log: bool,
        run: &mut Run,
        warnings: &mut Vec<String>,
    ) -> Result<(), Diagnostics> {
        if self.wanted.contains(&None) {
            self.take(subject, log, run, warnings)?;
        }
        let missed = self
            .wanted
            .iter()
            .flatten()
            .filter(|&&step| self.taken.iter().all(|taken| taken.step != step));
        let missed: Vec<_> = missed.map(|&step| when(run, step)).collect();
        if !missed.is_empty() {
            warn(
                warnings,
                format!("the run has no layer at {}", missed.join(", ")),
            );
        }
        Ok(())
    }
}

/// A layer's time in words, unless the problem is stationary.
pub(super) fn when(run: &Run, step: u64) -> String {
    let simulation = run.simulation();
    let words = |time: &setka_plan::Axis| {
        format!(
            "{} = {}",
            time.name,
            short(simulation.binding().time(step as f64))
        )
    };
    simulation
        .plan()
        .domain
        .time
        .as_ref()
        .map(words)
        .unwrap_or_default()
}

fn colours(raster: Raster, subject: &Subject, log: bool) -> Colours {
    Colours {
        raster,
        values: Axis::new(subject.label(), log),
        signed: subject.error && !log,
        spatial: true,
        lines: Vec::new(),
    }
}

fn warn(warnings: &mut Vec<String>, words: String) {
    if !warnings.contains(&words) {
        warnings.push(words);
    }
}

/// A solution that is singular on one layer, as the heat kernel is, should not cost the whole plot.
fn exact(subject: &Subject, run: &mut Run, warnings: &mut Vec<String>) -> Option<Vec<f64>> {
    run.exact(&subject.name).unwrap_or_else(|_| {
        warn(
            warnings,
            "the exact solution is left out of layers where it is not finite".to_owned(),
        );
        None
    })
}

fn values(
    subject: &Subject,
    run: &mut Run,
    warnings: &mut Vec<String>,
) -> Result<Option<Vec<f64>>, Diagnostics> {
    let values = run.field(&subject.name)?;
    if !subject.error {
        return Ok(Some(values));
    }
    Ok(exact(subject, run, warnings).map(|exact| {
        values
            .iter()
            .zip(exact)
            .map(|(value, exact)| value - exact)
            .collect()
    }))
}
