/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the tests of media graphs share. They look at a graph with media-ctl, not with our code. */
#pragma once

#include "harness.h"

/* As the script "load" takes it. */
void graph_load (const char *what);
/* All links, routes and pad formats. */
char *graph_dump (void);
void graph_assert_pad (const char *entity, guint pad, const char *expected);

/* Plays pinholesrc into @caps. */
Harness *graph_start (const char *properties, const char *caps);
/* Returns the first byte of a frame, whose caps must be a subset of @expected. */
guint8 graph_pull (Harness *harness, const char *expected);
/* The same for a whole run. */
guint8 graph_capture (const char *properties, const char *caps, const char *expected);
void graph_assert_error (const char *properties, const char *caps, const char *expected);
/* What an element in READY answers to a caps query. */
GstCaps *graph_query_caps (const char *properties);
gboolean graph_caps_allow (const GstCaps *caps, const char *wish);
