/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the tests of several users on one machine share. */
#pragma once

#include "client.h"

#define ALICE 1001
#define BOB 1002

Client *reader_as (uid_t user, const Camera *camera, Io io, guint count);
/* To a file of the kernel's, which cannot be replaced. */
void write_text (const char *path, const char *text);
void assert_gets_black (Client *reader);
