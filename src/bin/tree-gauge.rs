use cotree::cli::{self, tree_gauge::TreeGauge};

fn main() -> std::process::ExitCode {
    cli::main::<TreeGauge>()
}
