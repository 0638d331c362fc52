# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash
# Line coverage. A guest's writes vanish, so each hands its counts out into BUILD/counts.

# forget_counts BUILD
forget_counts() {
  rm -rf "$1"/{counts,coverage}
  find "$1" -name '*.gcda' -delete
}

# save_counts DIR: in the guest. The kernel keeps the driver's counts after it is unloaded.
save_counts() {
  local tree
  for tree in "$BUILD_DIR" "/sys/kernel/debug/gcov$BUILD_DIR"; do
    [[ ! -d $tree ]] ||
      (cd "$tree" && find . \( -path ./counts -o -path ./tests \) -prune -o -name '*.gcda' -exec cp --parents -t "$1" {} +)
  done
}

# report_coverage BUILD: prints a line for each of the product's folders.
report_coverage() {
  local counts report=$1/coverage
  install_packages gcovr
  # gcov wants the compiler's notes beside the counts.
  while read -r counts; do
    counts=${counts%.gcda}
    ln -sf "$1/${counts#*/}.gcno" "$1/counts/$counts.gcno"
  done < <(find "$1/counts" -name '*.gcda' -printf '%P\n')

  mkdir -p "$report"
  gcovr -j "$(nproc)" --root "$SOURCE_DIR" --filter "$SOURCE_DIR/(sys|gst|tools|subprojects)/" \
    --html-details "$report/index.html" --csv "$report/files.csv" "$1"
  awk -F , 'NR > 1 { sub("/.*", "", $1); lines[$1] += $2; run[$1] += $3; lines["total"] += $2; run["total"] += $3 }
    END { for (part in lines) printf "%-12s %5d of %5d lines  %.1f%%\n", part, run[part], lines[part], 100 * run[part] / lines[part] }' \
    "$report/files.csv" | sort
}
