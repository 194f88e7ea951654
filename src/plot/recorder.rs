//! Drawing a run while it goes.

use super::Figure;
use super::panel::Panel;
use super::request::Request;
use super::track::{Track, when};
use crate::{Diagnostics, Observer, Run, Status};
use std::ops::ControlFlow;

/// An [`Observer`] that keeps what a plot needs of a run, in bounded memory.
pub struct Recorder {
    title: String,
    tracks: Vec<Track>,
}

impl Recorder {
    pub(super) fn new(title: &str, requests: &[Request], run: &Run) -> Result<Self, Diagnostics> {
        let tracks = requests.iter().flat_map(|request| {
            request
                .subjects
                .iter()
                .map(move |subject| Track::new(request, subject, run))
        });
        Ok(Self {
            title: title.to_owned(),
            tracks: tracks.collect::<Result<_, _>>()?,
        })
    }

    /// The figure of the run that it has observed, however that ended.
    pub fn finish(mut self, run: &mut Run) -> Result<Figure, Diagnostics> {
        let title = std::mem::take(&mut self.title);
        Ok(Figure::of_runs(title, vec![self.panels(run)?.into()]))
    }

    pub(super) fn panels(self, run: &mut Run) -> Result<Vec<Panel>, Diagnostics> {
        let mut panels = Vec::new();
        for track in self.tracks {
            panels.extend(track.finish(run)?);
        }
        if let Some(ending) = ending(run) {
            panels
                .iter_mut()
                .for_each(|panel| panel.warnings.insert(0, ending.clone()));
        }
        Ok(panels)
    }
}

/// Words for a run that did not end as it should.
fn ending(run: &Run) -> Option<String> {
    let (verb, step) = match run.status() {
        Status::Running => ("was interrupted", run.steps()),
        status => (status.name(), status.failure()?.step),
    };
    Some(match when(run, step).as_str() {
        "" => format!("the run {verb}: this is its first guess"),
        time => format!("the run {verb} at step {step} ({time})"),
    })
}

impl Observer for Recorder {
    fn wanted(&self, run: &Run) -> u64 {
        self.tracks
            .iter()
            .map(|track| track.wanted(run.steps()))
            .fold(u64::MAX, u64::min)
    }

    fn observe(&mut self, run: &mut Run) -> Result<ControlFlow<()>, Diagnostics> {
        self.tracks
            .iter_mut()
            .try_for_each(|track| track.observe(run))?;
        Ok(ControlFlow::Continue(()))
    }
}
