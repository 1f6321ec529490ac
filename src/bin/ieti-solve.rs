use cotree::cli::{self, ieti_solve::IetiSolve};

fn main() -> std::process::ExitCode {
    cli::main::<IetiSolve>()
}
