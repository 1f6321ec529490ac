use cotree::cli::{self, postproc::Postproc};

fn main() -> std::process::ExitCode {
    cli::main::<Postproc>()
}
