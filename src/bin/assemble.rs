use cotree::cli::{self, assemble::Assemble};

fn main() -> std::process::ExitCode {
    cli::main::<Assemble>()
}
