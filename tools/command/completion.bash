# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash
# Completes the pinhole command. Devices are offered by path: their names are anybody's text.

_pinhole() {
  local current=$2 previous=$3 words
  case $previous in
    --placeholder | --output) compopt -o default && return ;;
    --format | --sensor | --rate | --timeout | --linger | --stop-timeout) return ;;
    --label | --size | --osd-size | --*-nr | --max-* | --frames | --interval-ms | =) return ;;
  esac

  if ((COMP_CWORD == 1)); then
    words='list add remove serve watch graph doctor --help --version'
  elif [[ ${COMP_WORDS[1]} == add ]]; then
    words='--label --video-nr --output-nr --shared --loopback --exclusive-caps --size
      --multiplanar --osd-size --max-width --max-height --max-buffers --max-memory-mb
      --keep-format --sustain-framerate --timeout --json --help'
  elif [[ $current != -* ]]; then
    mapfile -t COMPREPLY < <(compgen -f -X '!/dev/video*' -- "${current:-/dev/video}")
    return
  elif [[ ${COMP_WORDS[1]} == remove ]]; then
    words='--exact --json --help'
  elif [[ ${COMP_WORDS[1]} == watch ]]; then
    words='--frames --interval-ms --json --help'
  elif [[ ${COMP_WORDS[1]} == serve ]]; then
    words='--size --format --rate --placeholder --timeout --linger --stop-timeout
      --hide-while-starting --json --help'
  elif [[ ${COMP_WORDS[1]} == doctor ]]; then
    words='--report --output --json --help'
  elif [[ ${COMP_WORDS[1]} == graph ]]; then
    words='--dot --size --format --sensor --json --help'
  else
    words='--json --help'
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -F _pinhole pinhole
