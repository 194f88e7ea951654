//! A scheme's text, and its compiled cases.

use crate::native::Native;
use crate::{Backend, Diagnostic, Diagnostics, Options, Run, Value};
use setka_compiler::print::Formula;
use setka_compiler::syntax::{self, Program};
use setka_compiler::{Model, elaborate, with_deep_stack};
use setka_diagnostics::error;
use setka_diagnostics::files::{Disk, Memory};
use setka_plan::code::Code;
use setka_plan::{Binding, Dimension, Plan, Setting, Target, ValidPlan};
use std::path::Path;
use std::sync::Arc;

/// A scheme file, read and parsed, with all that it includes.
#[derive(Clone, Debug)]
pub struct Scheme {
    program: Arc<Program>,
}

impl Scheme {
    /// Reads a literate `.md` file, or a plain one.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Diagnostics> {
        Self::new(syntax::read_file(path.as_ref(), &Disk))
    }

    /// Parses text, which messages call `name`. Files that it names are found from the current folder.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Diagnostics> {
        Self::new(syntax::read_text(name, text, Path::new(""), &Disk))
    }

    /// Parses the file `main` among files given by their paths and texts. A `use` finds only these,
    /// and never the disk's. Meshes and initial data are still read from the disk.
    ///
    /// ```
    /// let scheme = setka::Scheme::from_files("main.setka", [
    ///     ("main.setka", "use \"parts/rod.setka\"; unknown u; u everywhere: u = x"),
    ///     ("parts/rod.setka", "grid x in [0, 1] step h = 0.5"),
    /// ])?;
    /// assert!(scheme.case(None).is_ok());
    /// # Ok::<(), setka::Diagnostics>(())
    /// ```
    pub fn from_files(
        main: impl AsRef<Path>,
        files: impl IntoIterator<Item = (impl AsRef<Path>, impl Into<String>)>,
    ) -> Result<Self, Diagnostics> {
        let mut memory = Memory::default();
        for (path, text) in files {
            memory.insert(path.as_ref(), text.into());
        }
        Self::new(syntax::read_file(main.as_ref(), &memory))
    }

    fn new(reading: syntax::Reading) -> Result<Self, Diagnostics> {
        let program = Arc::new(setka_compiler::program_of(reading)?);
        Ok(Self { program })
    }

    /// The names of its cases; the first is the default.
    pub fn cases(&self) -> Vec<&str> {
        self.program
            .cases
            .iter()
            .map(|case| case.name.text.as_str())
            .collect()
    }

    /// Compiles a case, or the default one.
    pub fn case(&self, name: Option<&str>) -> Result<Case, Diagnostics> {
        let (model, plan) = setka_compiler::compile(&self.program, name)?;
        let plan = Arc::new(plan);
        Ok(Case {
            scheme: self.clone(),
            model: Arc::new(model),
            native: Arc::new(Native::new(plan.clone())),
            plan,
        })
    }

    /// The syntax tree.
    pub(crate) fn program(&self) -> &Program {
        &self.program
    }
}

/// One case of a scheme, compiled. Clones share the work, the native code included.
#[derive(Clone)]
pub struct Case {
    scheme: Scheme,
    model: Arc<Model>,
    plan: Arc<ValidPlan>,
    native: Arc<Native>,
}

impl Case {
    /// Its name, unless the scheme has no cases.
    pub fn name(&self) -> Option<&str> {
        self.model.case.as_deref()
    }

    /// The scheme that it belongs to.
    pub fn scheme(&self) -> &Scheme {
        &self.scheme
    }

    /// The names of the axes in space.
    pub fn axes(&self) -> Vec<&str> {
        let axes = self.plan.domain.axes.iter();
        axes.map(|axis| axis.name.as_str()).collect()
    }

    /// Whether it is on a triangular mesh, rather than on a grid.
    pub fn is_on_mesh(&self) -> bool {
        self.plan.domain.mesh.is_some()
    }

    /// Whether it has no time, and so is solved in one step.
    pub fn is_stationary(&self) -> bool {
        self.plan.domain.time.is_none()
    }

    /// The number of intervals that a run would have along each axis of its grid; on a mesh, none.
    /// The settings are checked against the rows, but nothing is allocated.
    pub fn intervals(&self, options: &Options) -> Result<Vec<u64>, Diagnostics> {
        let counts = self.bind(options)?.counts.map(|count| count as u64);
        let axes = if self.is_on_mesh() {
            0
        } else {
            self.axes().len()
        };
        Ok(counts[..axes].to_vec())
    }

    /// Every row in coordinate form, in the file's order, with `start` rows last.
    pub fn stencils(&self) -> Result<Vec<Formula>, Diagnostics> {
        let stencils = setka_analysis::stencils(&self.model)?.into_iter();
        let formulas = stencils.map(|row| Formula {
            text: row.to_string().trim_end().to_owned(),
            latex: row.latex().trim_end().to_owned(),
        });
        Ok(formulas.collect())
    }

    /// What the text allows, but probably does not mean.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.model.warnings
    }

    /// Warnings where the exact solution contradicts a `pde`, or the layer 0 that it continues.
    pub fn exact_warnings(&self, options: &Options) -> Result<Vec<Diagnostic>, Diagnostics> {
        Ok(self.model.exact_warnings(&self.plan, &self.bind(options)?))
    }

    /// Starts a run, and makes layer 0.
    pub fn start(&self, options: &Options) -> Result<Run, Diagnostics> {
        let mut run = Run::start(self.plan.clone(), &self.settings(options)?, &options.setup)?;
        match options.backend {
            Backend::Vm => {}
            Backend::Auto => run.upgrade = Some(self.native.clone()),
            Backend::Native => run.go_native(self.native.require(options.setup.isa)?),
        }
        Ok(run)
    }

    /// The Rust that the native back end compiles: one file that needs only `std`.
    pub fn rust(&self) -> Result<String, Diagnostics> {
        Ok(crate::native::source(&self.plan)?)
    }

    /// The plan that a run carries out, as text. Its form may change in any release.
    pub fn plan_text(&self) -> String {
        self.plan.to_string()
    }

    /// The numbers that a run would have, checked against the rows but with nothing allocated.
    pub(crate) fn bind(&self, options: &Options) -> Result<Binding, Diagnostics> {
        self.plan.bind(&self.settings(options)?)
    }

    /// The rows as expressions.
    pub(crate) fn model(&self) -> &Model {
        &self.model
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The statements outside cases, and its own.
    pub(crate) fn statements(&self) -> Result<[&[syntax::Statement]; 2], Diagnostic> {
        let program = self.scheme.program();
        let own = program.case(self.name())?.map(|case| &case.statements[..]);
        Ok([&program.statements, own.unwrap_or_default()])
    }

    pub(crate) fn settings(&self, options: &Options) -> Result<Vec<Setting>, Diagnostics> {
        let mut settings = Vec::new();
        for (name, value) in &options.settings {
            let target = self.target(name)?;
            let value = match value {
                Value::Number(number) => Code::constant(*number),
                Value::Formula(text) => {
                    self.formula(&syntax::parse_term(&format!("the value of {name}"), text)?)?
                }
            };
            settings.push(Setting { target, value });
        }
        settings.extend_from_slice(&options.compiled);
        Ok(settings)
    }

    /// The parameter, step or count with this name.
    pub(crate) fn target(&self, name: &str) -> Result<Target, Diagnostic> {
        let domain = &self.plan.domain;
        domain.target(&syntax::name_key(name)).ok_or_else(|| {
            let parameters = domain.parameters.iter().map(|each| each.name.as_str());
            let counts = Dimension::ALL.map(|axis| domain.count_name(axis));
            let known: Vec<_> = parameters.chain(counts.into_iter().flatten()).collect();
            error!("{} has no parameter `{name}`", self.in_words())
                .hint(format!("it has {}", known.join(", ")))
        })
    }

    /// What messages call it.
    pub(crate) fn in_words(&self) -> String {
        let named = self.name().map(|name| format!("case `{name}`"));
        named.unwrap_or_else(|| "the scheme".to_owned())
    }

    /// Compiles an expression in the parameters.
    pub(crate) fn formula(&self, term: &syntax::Term) -> Result<Code, Diagnostics> {
        // Studies set thousands of numbers, and those need no names resolved.
        if let syntax::TermKind::Number(number) = &term.kind {
            return Ok(Code::constant(setka_compiler::expr::rounded(number)));
        }
        with_deep_stack(|| elaborate::constant(&self.scheme.program, self.name(), term))
    }
}
