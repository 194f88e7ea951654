//! The arguments that commands share: which file, which case, and how it is run.

use crate::{console, memory};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};
use setka::{Backend, Case, Diagnostic, Diagnostics, Isa, Mesh, Options, Scheme};
use std::env;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

/// A file, and one of its cases.
#[derive(Args)]
pub struct CaseArguments {
    /// The scheme: a literate .md file, or a plain .setka file
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,

    /// The case to use [default: the first]
    #[arg(long, value_name = "NAME")]
    pub case: Option<String>,
}

impl CaseArguments {
    /// Reads the file.
    pub fn scheme(&self) -> Result<Scheme, Diagnostics> {
        Scheme::from_file(&self.file)
    }

    /// Reads the file, compiles the chosen case, and prints its warnings.
    pub fn compile(&self) -> Result<Case, Diagnostics> {
        let case = self.scheme()?.case(self.case.as_deref())?;
        console::report(case.warnings());
        Ok(case)
    }
}

/// A case, and how it is run.
#[derive(Args)]
pub struct Selection {
    #[command(flatten)]
    pub source: CaseArguments,

    /// Give a parameter, a step or a count another value: h=0.01, tau=h^2/4, M=100
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,

    /// Use this mesh in place of the generated one: Gmsh .msh, or Triangle .node/.ele
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub mesh: Option<PathBuf>,

    /// What runs the kernels: vm needs no toolchain, native uses rustc, auto does when that gains
    #[arg(long, default_value = "auto", value_parser = backend(), help_heading = MACHINE)]
    backend: Backend,

    /// The most threads to use [default: one for each core]
    #[arg(long, value_name = "N", help_heading = MACHINE)]
    threads: Option<NonZeroUsize>,

    /// Where time has no end, fail after this many steps [default: 10000000]
    #[arg(long, value_name = "N", value_parser = count, help_heading = MACHINE)]
    max_steps: Option<u64>,

    /// The memory that arrays and matrices may take, such as 500M or 64G [default: 3/4 of what there is, up to 16G]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = MACHINE)]
    max_memory: Option<u64>,

    /// The vector instructions [default: SETKA_ISA, or else the best that the processor has]
    #[arg(long, value_name = "avx512|avx2|portable", help_heading = MACHINE)]
    isa: Option<String>,
}

const MACHINE: &str = "Machine and limits";

impl Selection {
    /// The options that the flags ask for. This reads the mesh, and prints its warnings.
    pub fn options(&self) -> Result<Options, Diagnostics> {
        let mut options = Options::default().backend(self.backend);
        for (name, value) in &self.set {
            options = options.set(name, value.as_str());
        }
        let setup = &mut options.setup;
        if let Some(path) = &self.mesh {
            let mesh = Mesh::read(path)?;
            console::report(mesh.warnings());
            setup.mesh = Some(Arc::new(mesh));
        }
        // Thousands of threads would gain nothing, and exhaust the system.
        setup.threads = self.threads.map_or(setup.threads, |threads| {
            threads.get().min(setup.threads.max(64))
        });
        setup.max_steps = self.max_steps.unwrap_or(setup.max_steps);
        let usual = || memory::available().min(setup.max_memory);
        setup.max_memory = self.max_memory.unwrap_or_else(usual);
        let variable = env::var("SETKA_ISA").ok().filter(|name| !name.is_empty());
        if let Some(name) = self.isa.clone().or(variable) {
            setup.isa = isa(&name)?;
        }
        Ok(options)
    }
}

/// Splits `NAME=VALUE`.
pub fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').unwrap_or_default();
    if name.trim().is_empty() || value.trim().is_empty() {
        return Err("expected NAME=VALUE, such as h=0.01".to_owned());
    }
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

/// A whole number from 1, which may be written as `1e6`.
pub fn count(text: &str) -> Result<u64, String> {
    match text.replace('_', "").parse::<f64>() {
        Ok(count) if count >= 1.0 && count.fract() == 0.0 => Ok(count as u64),
        _ => Err("expected a whole number from 1, such as 500 or 1e6".to_owned()),
    }
}

fn size(text: &str) -> Result<u64, String> {
    let text = text.trim().to_ascii_uppercase();
    let text = text.trim_end_matches("IB").trim_end_matches('B');
    let mut units = ['K', 'M', 'G', 'T'].into_iter().zip(1..);
    let (number, power) = units
        .find_map(|(unit, power)| Some((text.strip_suffix(unit)?, power)))
        .unwrap_or((text, 0));
    match number.trim().parse::<f64>() {
        Ok(number) if number > 0.0 => Ok((number * 1024_f64.powi(power)) as u64),
        _ => Err("expected a size, such as 500M or 64G".to_owned()),
    }
}

fn backend() -> impl TypedValueParser<Value = Backend> {
    let all = [Backend::Auto, Backend::Vm, Backend::Native];
    PossibleValuesParser::new(all.map(Backend::name)).map(move |name| {
        all.into_iter()
            .find(|backend| backend.name() == name)
            .unwrap_or_default()
    })
}

fn isa(name: &str) -> Result<Isa, Diagnostic> {
    Isa::named(name).ok_or_else(|| {
        let known: Vec<_> = Isa::available().into_iter().map(Isa::name).collect();
        let hint = format!("--isa and SETKA_ISA take {} here", known.join(", "));
        Diagnostic::error(format!("this processor has no instruction set `{name}`")).hint(hint)
    })
}
