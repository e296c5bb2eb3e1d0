#pragma once

namespace pointsweep::cli {

/// From now on SIGHUP, SIGINT and SIGTERM ask for an orderly stop, unless the process was started with them
/// ignored. If that takes more than a second and a half, as on a stalled disk, the signal ends the process;
/// outputs survive even that. A closed pipe and a file size limit become errors of the call that met them.
void catch_signals();

/// Gives an orderly stop half a minute more, for one that must reach a cluster.
void allow_slow_stop();

/// The signal that asked for a stop, or 0.
int stop_signal();

/// Ends the process by `signal`, so that the shell sees why.
[[noreturn]] void die_by(int signal);

}  // namespace pointsweep::cli
