//! The `fishwheel` command.

fn main() -> std::process::ExitCode {
    fishwheel::main()
}
