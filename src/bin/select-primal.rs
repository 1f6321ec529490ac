use cotree::cli::{self, select_primal::SelectPrimal};

fn main() -> std::process::ExitCode {
    cli::main::<SelectPrimal>()
}
