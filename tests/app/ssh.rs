//! Editing through a real sshd on loopback, and inside tmux.

use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use crate::support::*;

fn eventually(what: &str, holds: impl Fn() -> bool) {
    let is_met = (0..600).any(|_| {
        std::thread::sleep(Duration::from_millis(50));
        holds()
    });
    assert!(is_met, "never {what}");
}

#[test]
#[ignore = "needs sshd and ssh"]
fn edits_survive_a_killed_ssh_client() {
    let sandbox = Sandbox::with(DEMO);
    let directory = sandbox.path("").display().to_string();
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    sandbox
        .shell("ssh-keygen -q -N '' -t ed25519 -f host && ssh-keygen -q -N '' -t ed25519 -f user")
        .exits(0);
    sandbox.write("known_hosts", format!("[127.0.0.1]:{port} {}", sandbox.text("host.pub")));
    let settings = format!(
        "ListenAddress 127.0.0.1:{port}\nHostKey {directory}host\nAuthorizedKeysFile {directory}user.pub\nPidFile none\n"
    );
    sandbox.write("sshd_config", settings + "StrictModes no\nPasswordAuthentication no\nKbdInteractiveAuthentication no\nUsePAM yes\n");
    let _server =
        sandbox.terminal(&format!("exec /usr/sbin/sshd -D -e -f {directory}sshd_config"), (80, 24));
    eventually("listening", || TcpStream::connect(("127.0.0.1", port)).is_ok());
    let client = format!(
        "exec ssh -t -F none -p {port} -i user -o IdentitiesOnly=yes -o BatchMode=yes -o UserKnownHostsFile=known_hosts 127.0.0.1"
    );
    let remote =
        format!("cd {directory} && echo $$ > pid && HOME={directory}home exec {BINARY} a.hex");
    let connect = || sandbox.terminal(&format!("{client} '{remote}'"), (80, 24));

    connect()
        .shows("[Memory")
        .keys(":string Hello Howdy\rg3F005\r\tiSSH")
        .shows("ssid=SSHtory")
        .signal("KILL")
        .status();
    eventually("ended", || {
        sandbox.shell("kill -0 $(cat pid)").status != 0
            || sandbox.shell("ps -o stat= -p $(cat pid)").out.starts_with('Z')
    });
    assert_eq!(sandbox.text("a.hex"), DEMO);
    connect().shows("[Recover?]").keys("y").shows("ssid=SSHtory").save_and_quit();
    sandbox.run("strings a.hex").prints("Howdy from").prints("ssid=SSHtory-default");
}

#[test]
#[ignore = "needs tmux"]
fn in_tmux_scrolling_draws_right_and_a_copy_reaches_the_clipboard() {
    let sandbox = Sandbox::with(DEMO);
    let mut outer = sandbox.terminal(
        "exec tmux -u -S socket -f /dev/null new 'ihxedit a.hex' ';' set status off ';' set destroy-unattached on",
        (80, 24),
    );
    outer.shows("q quit");
    for row in 1..=16 {
        outer.keys("j").shows(&format!("VIEW {:08X}", row * 16));
    }
    let capture = || sandbox.shell("tmux -u -S socket capture-pane -p").exits(0).out;
    let scrolled = capture();
    outer.keys("\x0Cw").shows("w does nothing").keys("lh").shows("VIEW 00000100");
    assert_eq!(capture(), scrolled);
    // "20 43" in base 64.
    outer.keys("vly").until("OSC 52", |pty| pty.has_sent("\x1B]52;") && pty.has_sent("MjAgNDM="));
    assert_eq!(outer.keys("q").status(), 0);
}
