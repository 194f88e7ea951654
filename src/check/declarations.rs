//! Checking the studies and the plots that a scheme declares.

use crate::study::{Declaration, Study, declarations};
use crate::{Diagnostics, Scheme};
use setka_compiler::syntax::Owner;

impl Scheme {
    /// Compiles and checks all its studies and plots, and makes no step. It gives the mistakes of all.
    pub fn check_studies_and_plots(&self) -> Result<(), Diagnostics> {
        let mut errors = Diagnostics::default();
        let mut check = |owner, check: &dyn Fn(&Declaration<'_>) -> Result<(), Diagnostics>| {
            let all = errors.keep(declarations(self, owner)).unwrap_or_default();
            let found = all.iter().filter_map(|each| check(each).err());
            found
                .flat_map(|found| found.0)
                .for_each(|error| errors.push(error));
        };
        check(Owner::Study, &|each| {
            Study::read(self, each)?.prepare().map(drop)
        });
        #[cfg(feature = "documents")]
        check(Owner::Plot, &|each| {
            crate::plot::Plot::read(self, each)?.check(&crate::Options::default())
        });
        errors.check()
    }
}
