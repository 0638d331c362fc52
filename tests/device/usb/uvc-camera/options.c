/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "options.h"

#include <err.h>

#define MAX_NUMBER (1 << 24)

static Options options = { .slow = 1, .serial = "0" };

/* clang-format off */
#define NUMBER(name, field, help) { name, 0, 0, G_OPTION_ARG_INT, &options.field, help, "N" }
#define SWITCH(name, field, help) { name, 0, 0, G_OPTION_ARG_NONE, &options.field, help }

static const GOptionEntry entries[] = {
  NUMBER ("port", port, "The port of vhci-hcd, from 0 to 7"),
  { "serial", 0, 0, G_OPTION_ARG_STRING, &options.serial, "The serial number", "TEXT" },
  SWITCH ("generic", generic, "Hide the vendor, so that uvcvideo applies no quirks"),
  SWITCH ("verbose", verbose, "Print each control transfer and frame"),
  NUMBER ("control-ms", control_ms, "How long each control transfer takes"),
  NUMBER ("broken-control", broken_control, "Stall on this selector of the processing unit"),
  NUMBER ("interval", interval, "Grant only this frame interval, in units of 100 ns"),
  NUMBER ("first-ms", first_ms, "The time before the first frame"),
  NUMBER ("slow", slow, "Send frames this many times slower than agreed"),
  SWITCH ("spread", spread, "Send a frame over its period, not in a burst"),
  NUMBER ("clock", clock, "PTS and SCR: 0 for none, 1 for steady, 2 for random"),
  NUMBER ("seed", seed, "Byte I of a raw frame is (N + I) % 251"),
  { "h264", 0, 0, G_OPTION_ARG_FILENAME, &options.h264,
      "A stream to send in a loop, with one slice a picture", "FILE" },
  { "h265", 0, 0, G_OPTION_ARG_FILENAME, &options.h265, "The same for H.265", "FILE" },
  NUMBER ("skip", skip, "Pictures of that stream to leave out at the start"),
  NUMBER ("error-every", error_every, "Set the error bit on every Nth frame"),
  NUMBER ("cut-every", cut_every, "Leave out the second half of every Nth frame"),
  NUMBER ("missing", missing, "Bytes that each frame lacks at its end"),
  NUMBER ("lead", lead, "Zeros before a JPEG's start"),
  NUMBER ("pad", pad, "Bytes after a JPEG's end"),
  NUMBER ("pad-byte", pad_byte, "Their value, or -1 for junk"),
  SWITCH ("no-eoi", no_eoi, "Leave out the JPEG's end marker"),
  SWITCH ("no-dht", no_dht, "Leave out the JPEG's Huffman tables"),
  { NULL },
};
/* clang-format on */

const Options *
options_parse (int argc, char **argv)
{
  g_autoptr (GOptionContext) context = g_option_context_new ("DUMP");
  g_autoptr (GError) error = NULL;

  g_option_context_set_summary (context,
      "Plays the USB camera that the output of “lsusb -v” in DUMP describes, until it is ended.");
  g_option_context_add_main_entries (context, entries, NULL);
  if (!g_option_context_parse (context, &argc, &argv, &error))
    errx (2, "%s", error->message);
  if (argc != 2)
    errx (2, "name one file with the output of lsusb -v; --help lists the options");

  for (const GOptionEntry *entry = entries; entry->long_name; entry++) {
    const int *number = entry->arg == G_OPTION_ARG_INT ? entry->arg_data : NULL;

    if (number && (*number < (number == &options.pad_byte ? -1 : 0) || *number > MAX_NUMBER))
      errx (2, "--%s is out of range", entry->long_name);
  }
  options.dump = argv[1];
  return &options;
}
