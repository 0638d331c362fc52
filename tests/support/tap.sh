# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash
# TAP for test scripts, which must not `set -e` themselves.

tap_count=0 tap_failed=0

# tap_report ok|'not ok' TITLE
tap_report() {
  echo "$1 $((++tap_count)) $2"
  [[ $1 == ok ]] || tap_failed=1
}

# tap_check TITLE COMMAND...: a test, which ends at its first failing step and shows its output.
# Never use it as a condition, where bash would ignore that failure.
tap_check() {
  local output status began=$SECONDS
  output=$(
    exec 2>&1
    set -ex
    "${@:2}"
  )
  status=$?
  if ((status == 0)); then
    tap_report ok "$1"
  else
    tap_report 'not ok' "$1"
    tail -n 60 <<<"$output" | sed 's/^/# /'
  fi
  echo "# took $((SECONDS - began)) s"
}

# tap_include COMMAND...: makes the tests that COMMAND reports a part of this script's.
tap_include() {
  local line
  while IFS= read -r line; do
    case $line in
      'ok '*) tap_report ok "${line#ok * }" ;;
      'not ok '*) tap_report 'not ok' "${line#not ok * }" ;;
      'exit status 0' | 1..*) ;;
      'exit status '*) tap_report 'not ok' "${1##*/}: $line" ;;
      *) echo "# ${line#\# }" ;;
    esac
  done < <(
    "$@" 2>&1
    echo "exit status $?"
  )
}

# Fails if any test has.
tap_finish() {
  echo "1..$tap_count"
  return "$tap_failed"
}
