/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sets the guest up for a device test: modules, nodes, and other people's tools. */
#pragma once

#include <glib.h>

/* Ample under emulation. Tests wait for events, and use this only to give up. */
#define RIG_PATIENCE_SECONDS rig_get_patience ()
/* 60, or PINHOLE_TEST_PATIENCE. */
guint rig_get_patience (void);

/* Polls until @condition holds, and fails the test if it never does. */
#define rig_wait_until(condition)                                                                  \
  G_STMT_START                                                                                     \
  {                                                                                                \
    gint64 rig_deadline = g_get_monotonic_time () + RIG_PATIENCE_SECONDS * G_TIME_SPAN_SECOND;     \
    while (!(condition)) {                                                                         \
      if (g_get_monotonic_time () > rig_deadline)                                                  \
        g_error ("%s: waited in vain for %s", G_STRLOC, #condition);                               \
      g_usleep (5000);                                                                             \
    }                                                                                              \
  }                                                                                                \
  G_STMT_END

#define rig_assert_contains(text, part)                                                            \
  G_STMT_START                                                                                     \
  {                                                                                                \
    const char *rig_text = (text);                                                                 \
    if (!rig_text || !g_strrstr (rig_text, (part)))                                                \
      g_error ("%s: \"%s\" lacks \"%s\"", G_STRLOC, rig_text ? rig_text : "(null)", (part));       \
  }                                                                                                \
  G_STMT_END

/* Runs a shell command that must succeed, and returns what it printed. */
char *rig_output (const char *format, ...) G_GNUC_PRINTF (1, 2);
void rig_run (const char *format, ...) G_GNUC_PRINTF (1, 2);

/* Loads @module afresh. Load order decides the node numbers. */
void rig_load (const char *module, const char *parameters);
/* Unloads vivid and the Pinhole driver, so that numbering starts at /dev/video0 again. */
void rig_unload_all (void);

gboolean rig_kernel_is_at_least (guint major, guint minor);
guint rig_count_descriptors (void);
