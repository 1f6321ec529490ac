use cotree::cli::{self, ieti_inspect::IetiInspect};

fn main() -> std::process::ExitCode {
    cli::main::<IetiInspect>()
}
