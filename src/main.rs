fn main() -> std::process::ExitCode {
    trialwatch::main()
}
