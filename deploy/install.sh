#!/bin/bash
# Installs wearwatch from this checkout, upgrades to it, or removes it. docs/install.md is the guide.
set -euo pipefail

usage="usage: sudo deploy/install.sh vehicle
       sudo deploy/install.sh depot [HOST...]   HOST: how vehicles reach this machine; needed the first time
       sudo deploy/install.sh remove vehicle|depot"

checkout=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
root=${WEARWATCH_ROOT-} # for tests: every file goes under this folder, and nothing is started
settle_seconds=15       # for which a new release must stay up
watchdog_seconds=60     # for which the board may hang; a slow one can keep systemd busy for a quarter of that
watchdog_file=/etc/systemd/system.conf.d/10-wearwatch.conf

refuse() {
  echo "error: $*" >&2
  exit 2
}

# Whatever acts on the running system, and not just on files, goes through here.
on_system() {
  [[ -n $root ]] || "$@"
}

install_packages() {
  # shellcheck disable=SC2016  # the format is dpkg's
  [[ $(dpkg-query --show --showformat '${db:Status-Status}\n' "$@" 2>&1 | sort -u) != installed ]] || return 0
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

is_64_bit() {
  python3 -c 'import sys; sys.exit(sys.maxsize < 2**32)'
}

pip_install() {
  python3 -m pip --python "$release/bin/python" install --quiet --no-cache-dir --only-binary :all: "$@"
}

# Each release is a virtual environment of its own, so the one that runs is untouched until the next is whole.
build_release() {
  local source=$release/source extra=''
  python3 -m venv --without-pip "$release"
  mkdir "$source" # pip builds in place, and would leave root's files in the checkout
  cp -r "$checkout"/{pyproject.toml,README.md,LICENSE,agent,dbc,sim_bus} "$source"
  if is_64_bit; then
    pip_install --no-deps --require-hashes --requirement "$checkout/requirements/$role.txt"
    pip_install --no-deps --no-build-isolation "$source" # built by the locked setuptools
  else
    echo "warning: the tested libraries have no wheels for a 32-bit system, so the newest that have are taken," \
      "and no hash is checked against the lock. Prefer the 64-bit Raspberry Pi OS." >&2
    [[ $role == vehicle ]] || extra='[depot]'
    pip_install "$source$extra"
  fi
  rm -r "$source"
}

# put MODE FILE PLACE [OWNER], in one step, so that a power cut leaves the old file or the new one.
put() {
  install -D -m "$1" "$2" "$root$3.new"
  [[ -z ${4-} ]] || on_system chown "$4:" "$root$3.new"
  sync "$root$3.new"
  mv -T "$root$3.new" "$root$3"
}

# The command stays while the machine's other role needs it.
take_away() {
  [[ $3 == /usr/local/bin/wearwatch && -e $root/opt/$other_name/current ]] || rm -f "$root$3"
}

take_away_if_new() {
  [[ -e $previous/deploy/${2##*/} ]] || take_away "$@"
}

# Settings are the fitter's: they are written once, and never again.
write_settings() {
  if [[ $role == vehicle ]]; then
    [[ -e $root/etc/$name/profile.toml ]] || put 644 "$release/deploy/profile.toml" "/etc/$name/profile.toml"
  else
    [[ -e $root/etc/$name/depot.env ]] || put 600 "$release/deploy/depot.env" "/etc/$name/depot.env"
    (($# == 0)) || bash "$release/deploy/wearwatch-certificate" broker "$@"
  fi
}

# Has systemd reset a board that hangs. Like a setting, the file is written once.
arm_watchdog() {
  local device=$root/sys/class/watchdog/watchdog0 timeout=default longest
  [[ ! -e $root$watchdog_file ]] || return 0
  if [[ ! -d $device ]]; then
    echo "This board has no hardware watchdog, so nothing will reset it if it hangs."
  elif is_watchdog_in_use; then
    echo "The hardware watchdog is in use already, and is left as it is."
  else
    # A Pi's older driver refuses more than 15 s, and systemd then runs with no watchdog. 0 means that any time will do.
    if [[ -e $device/max_timeout ]]; then
      longest=$(<"$device/max_timeout")
      timeout=$watchdog_seconds
      ((longest == 0 || longest > timeout)) || timeout=$longest
    fi
    printf '%s\n' "# Written once by wearwatch's installer. For no watchdog, set this to off, and reboot." '[Manager]' \
      "RuntimeWatchdogSec=$timeout" | put 644 /dev/stdin "$watchdog_file"
    on_system systemctl daemon-reload
    echo "The hardware watchdog will reset this board if it hangs. Its setting is in $watchdog_file."
  fi
}

# By systemd, as in Raspberry Pi OS from Trixie on, or by Debian's package `watchdog`.
is_watchdog_in_use() {
  [[ $(on_system systemctl show --value --property RuntimeWatchdogUSec) =~ ^[^0] || -e $root/etc/watchdog.conf ]]
}

# each_file RELEASE ACTION calls ACTION MODE FILE PLACE [OWNER] for whatever a release has outside its own folder.
each_file() {
  local file
  for file in "$1"/deploy/*; do
    case ${file##*/} in
    *.service | *.path) "$2" 644 "$file" "/etc/systemd/system/${file##*/}" ;;
    *.rules) "$2" 644 "$file" "/etc/udev/rules.d/${file##*/}" ;;
    90-*.conf) "$2" 644 "$file" "/etc/sysctl.d/${file##*/}" ;;
    mosquitto.conf) "$2" 644 "$file" /etc/mosquitto/conf.d/wearwatch.conf ;;
    mosquitto.acl) "$2" 600 "$file" /etc/mosquitto/conf.d/wearwatch.acl mosquitto ;; # or 2.0.21 warns
    mosquitto.dropin) "$2" 644 "$file" /etc/systemd/system/mosquitto.service.d/wearwatch.conf ;;
    wearwatch | wearwatch-certificate) "$2" 755 "$file" "/usr/local/bin/${file##*/}" ;;
    esac
  done
}

switch_to() {
  each_file "$1" put
  ln -sfn "releases/${1##*/}" "$home/next"
  mv -T "$home/next" "$home/current"
  on_system sync -f "$home"
}

stop_units() {
  local unit
  for unit in "$name.service" "$helper"; do
    [[ ! -e $root/etc/systemd/system/$unit ]] || on_system systemctl stop "$unit"
  done
}

# Fails unless the service comes up and stays up.
start_service() {
  local run
  systemctl daemon-reload
  if [[ $role == vehicle ]]; then
    sysctl --quiet --load /etc/sysctl.d/90-wearwatch.conf
    udevadm control --reload
    udevadm trigger --subsystem-match=iio
  else
    systemctl restart mosquitto.service || return
  fi
  systemctl restart "$name.service" || return
  run=$(systemctl show --property InvocationID "$name.service")
  sleep "$settle_seconds"
  systemctl is-active --quiet "$name.service" && [[ $(systemctl show --property InvocationID "$name.service") == "$run" ]]
}

# Runs on every way out but success, a lost SSH session included.
go_back() {
  trap '' HUP INT PIPE TERM
  set +e
  if [[ -n $stopped ]]; then
    on_system journalctl --no-pager --lines 15 --output cat --unit "$name.service" >&2
    if [[ -z $previous ]]; then
      echo "error: $name is installed but does not start; mend what is shown above, and run this again" >&2
      exit 1
    fi
    stop_units
    switch_to "$previous"
    each_file "$release" take_away_if_new
    restore_shared_command
    # The state is put back only if it must be, as when the new release has moved it on to a later format.
    if ! on_system start_service && ! { restore_state && on_system start_service; }; then
      echo "error: the old release is back but does not start either, so look to the settings in /etc/$name" >&2
      rm -rf "$release"
      exit 1
    fi
    rm -rf "$state.before-upgrade"
  fi
  rm -rf "$release"
  echo "error: the new release is not installed${previous:+, and the old one is still in use}" >&2
  exit 1
}

# The machine's other role may have been upgraded already, and an older command would not know all that it can do.
restore_shared_command() {
  local command=$root/opt/$other_name/current/deploy/wearwatch
  [[ ! -e $command ]] || put 755 "$command" /usr/local/bin/wearwatch
}

restore_state() {
  [[ -d $state.before-upgrade ]] || return
  on_system systemctl stop "$name.service"
  rm -rf "$state.failed-upgrade"
  mv "$state" "$state.failed-upgrade" && mv "$state.before-upgrade" "$state" || return
  echo "The state is as it was before the upgrade. What the new release left is in $state.failed-upgrade." >&2
}

lock() {
  exec 9<"$home"
  flock --nonblock 9 || refuse "another install is running"
}

# The settings, keys and state stay, and so does the user that owns them: none of them can be made again.
remove() {
  [[ -e $home/current ]] || refuse "$name is not installed"
  lock
  stop_units
  [[ ! -e $root/etc/systemd/system/$name.service ]] || systemctl ${root:+--root "$root"} --quiet disable "$name.service"
  each_file "$home/current" take_away
  [[ $role == depot ]] || rm -f "$root$watchdog_file"
  rm -r "$home"
  on_system systemctl daemon-reload
  [[ $role == vehicle ]] || on_system systemctl try-restart mosquitto.service
  echo "$name is removed. /etc/$name and /var/lib/$name are kept, and a new install would take them up."
}

main() {
  local removing=''
  [[ ${1-}:$# != remove:2 ]] || { removing=yes && shift; }
  role=${1-}
  case $role:$# in
  vehicle:1)
    name=wearwatch other_name=wearwatch-depot helper=wearwatch-can.path
    packages=(iproute2 python3-pip)
    ;;
  depot:*)
    name=wearwatch-depot other_name=wearwatch helper=wearwatch-save-alerts.service
    packages=(mosquitto openssl python3-pip)
    ;;
  -h:1 | --help:1) echo "$usage" && return ;;
  *) refuse "$usage" ;;
  esac
  shift
  [[ -n $root ]] || ((EUID == 0)) || refuse "run this with sudo"
  [[ -n $root || -d /run/systemd/system ]] || refuse "this machine does not run systemd"
  home=$root/opt/$name state=$root/var/lib/$name previous='' stopped=''
  if [[ -n $removing ]]; then
    remove
    return
  fi
  [[ $role == vehicle || $# -gt 0 || -e $root/etc/mosquitto/certs/wearwatch/revoked.pem ]] ||
    refuse "give the name or address by which vehicles will reach this machine: deploy/install.sh depot HOST"
  on_system install_packages "${packages[@]}"
  python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    refuse "wearwatch needs Python 3.11 or later, which Raspberry Pi OS has from Bookworm on"

  umask 022
  mkdir -p "$home/releases" "$root/etc"
  lock
  [[ ! -e $home/current ]] || previous=$(realpath "$home/current")
  release=$(mktemp -d "$home/releases/XXXXXX")
  chmod 755 "$release"
  trap go_back EXIT

  echo "Building the release, which takes a few minutes on a Pi."
  build_release
  cp -r --no-preserve=mode "$checkout/deploy/$role" "$release/deploy"
  cp "$checkout/deploy/wearwatch" "$release/deploy"
  "$release/bin/wearwatch" run --help >/dev/null # imports the agent
  systemd-sysusers ${root:+--root "$root"} "$release/deploy/$name.sysusers"
  write_settings "$@"
  on_system sync -f "$release"

  rm -rf "$state.copying" "$state.before-upgrade"
  stopped=yes
  if [[ -n $previous ]]; then
    on_system systemctl stop "$name.service"
    [[ ! -d $state ]] || { cp -aT "$state" "$state.copying" && mv -T "$state.copying" "$state.before-upgrade"; }
  fi
  switch_to "$release"
  systemctl ${root:+--root "$root"} --quiet enable "$name.service"
  on_system start_service || exit
  trap - EXIT

  find "$home/releases" -mindepth 1 -maxdepth 1 ! -name "${release##*/}" -exec rm -rf {} +
  rm -rf "$state.before-upgrade"
  [[ $role == depot ]] || arm_watchdog
  echo "$name is installed. Its settings are in /etc/$name, and \`journalctl -u $name\` shows its log."
  if [[ $role == vehicle ]]; then
    echo "Next, with the engine running, check the bus, the broker and the board: wearwatch doctor"
  else
    echo "On each vehicle, once it has its certificate, check that it reaches this depot: wearwatch doctor"
  fi
}

[[ ${BASH_SOURCE[0]} != "$0" ]] || main "$@"
