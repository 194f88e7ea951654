//! Building and timing the programs in `benches/baselines`.

use crate::Outcome;
use crate::measure::{best, output, project, seconds};
use setka::sprs::CsMat;
use std::path::{Path, PathBuf};
use std::process::Command;

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// `gas.cpp` built with `-O2`, and with everything that the processor allows.
pub struct Gas {
    plain: PathBuf,
    fast: PathBuf,
}

impl Gas {
    pub fn by_hand() -> Outcome<Self> {
        Self::build("gas", &[])
    }

    /// With the report's own solver: BiCGSTAB and ILUT.
    pub fn with_eigen() -> Outcome<Self> {
        let headers =
            std::env::var("EIGEN3_INCLUDE_DIR").unwrap_or("/usr/include/eigen3".to_owned());
        Self::build("gas-eigen", &["-DNDEBUG", "-DEIGEN", "-I", &headers])
    }

    fn build(name: &str, more: &[&str]) -> Outcome<Self> {
        let build = |suffix: &str, flags: &[&str]| -> Outcome<PathBuf> {
            let program = scratch(&format!("{name}-{suffix}"));
            let compiler = std::env::var("CXX").unwrap_or("g++".to_owned());
            output(
                Command::new(compiler)
                    .arg("-std=c++17")
                    .args(flags)
                    .args(more)
                    .arg(project("benches/baselines/gas.cpp"))
                    .arg("-o")
                    .arg(&program),
            )?;
            Ok(program)
        };
        Ok(Self {
            plain: build("plain", &["-O2"])?,
            fast: build("fast", &["-O3", "-march=native", "-ffast-math"])?,
        })
    }

    /// Nanoseconds for each of so many node updates, by the faster build.
    pub fn pace(&self, arguments: &[&str], updates: f64) -> Outcome<f64> {
        let time =
            |program: &PathBuf| best(|| seconds(|| output(Command::new(program).args(arguments))));
        Ok(time(&self.plain)?.min(time(&self.fast)?) * 1e9 / updates)
    }
}

/// `SETKA_PYTHON` if it is set, else a Python of our own with the packages installed.
fn python() -> Outcome<PathBuf> {
    if let Some(python) = std::env::var_os("SETKA_PYTHON") {
        return Ok(python.into());
    }
    let folder = scratch("peers");
    let requirements = project("benches/baselines/requirements.txt");
    let python = folder.join("bin/python");
    let installed = folder.join("requirements.txt");
    if std::fs::read(&installed).ok() != Some(std::fs::read(&requirements)?) {
        output(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
        output(
            Command::new(&python)
                .args(["-m", "pip", "install", "-r"])
                .arg(&requirements),
        )?;
        std::fs::copy(requirements, installed)?;
    }
    Ok(python)
}

/// The seconds of a task of `peers.py`.
pub fn peer(task: &str, subject: &str, count: u64) -> Outcome<f64> {
    let mut command = Command::new(python()?);
    command
        .arg(project("benches/baselines/peers.py"))
        .args([task, subject, &count.to_string()]);
    // Forcing older BLAS kernels would slow the baseline down.
    command
        .env_remove("OPENBLAS_CORETYPE")
        .env_remove("OPENBLAS_L2_SIZE")
        .env("OMP_NUM_THREADS", "1");
    Ok(output(&mut command)?.trim().parse()?)
}

/// The seconds of a task of SciPy's on this very matrix.
pub fn scipy(task: &str, matrix: &CsMat<f64>, count: u64) -> Outcome<f64> {
    let indices = [matrix.rows()]
        .into_iter()
        .chain(matrix.proper_indptr().into_owned())
        .chain(matrix.indices().iter().copied());
    let numbers = indices
        .map(|index| index as f64)
        .chain(matrix.data().iter().copied());
    let file = tempfile::NamedTempFile::new_in(scratch(""))?;
    std::fs::write(
        &file,
        numbers.flat_map(f64::to_le_bytes).collect::<Vec<_>>(),
    )?;
    peer(task, &file.path().to_string_lossy(), count)
}
