/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Prints a media graph, with the format of each pad. */
#pragma once

#include "sys/graph/media.h"

void graph_print_text (PhMedia *media);
void graph_print_json (PhMedia *media);
void graph_print_dot (PhMedia *media);
/* Adds the keys that graph_print_json() prints. No name shows @serial, which may be NULL. */
void graph_add_to_json (PhMedia *media, const char *serial, GString *json);
