//! The `setka` command.

mod analyze;
mod console;
mod files;
mod memory;
mod new;
mod picture;
mod progress;
mod report;
mod run;
mod saving;
mod selection;
mod show;
mod signals;
mod study;
mod summary;

use clap::{CommandFactory, Parser, Subcommand};
use setka::Diagnostics;
use std::process::ExitCode;

/// A literate compiler for difference schemes.
#[derive(Parser)]
#[command(name = "setka", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  setka new heat                      write a small scheme file, heat.md
  setka check heat.md                 see what was understood
  setka run heat.md --set h=0.005     run it

Exit status: 0 done, 1 numerical failure, 2 bad input, 130 interrupted.";

#[derive(Subcommand)]
enum Command {
    New(new::New),
    Run(run::Run),
    Study(study::Study),
    Check(show::Check),
    Stencil(show::Stencil),
    Analyze(analyze::Analyze),
    Emit(show::Emit),
    Report(report::Report),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = "\
Examples:
  setka completions bash > ~/.local/share/bash-completion/completions/setka
  setka completions fish > ~/.config/fish/completions/setka.fish")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// How a command ends whose input was good. Bad input is an `Err`, and exit status 2.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Done = 0,
    NumericalFailure = 1,
    Interrupted = 130,
}

const BAD_INPUT: u8 = 2;

impl Command {
    fn execute(self) -> Result<Outcome, Diagnostics> {
        match self {
            Self::New(command) => command.execute(),
            Self::Run(command) => command.execute(),
            Self::Study(command) => command.execute(),
            Self::Check(command) => command.execute(),
            Self::Stencil(command) => command.execute(),
            Self::Analyze(command) => command.execute(),
            Self::Emit(command) => command.execute(),
            Self::Report(command) => command.execute(),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "setka", &mut script);
                console::print(&String::from_utf8_lossy(&script))?;
                Ok(Outcome::Done)
            }
        }
    }
}

fn main() -> ExitCode {
    signals::survive_size_limit();
    match Cli::parse().command.execute() {
        Ok(outcome) => ExitCode::from(outcome as u8),
        Err(errors) => {
            console::report(&errors.0);
            ExitCode::from(BAD_INPUT)
        }
    }
}
