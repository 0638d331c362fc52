/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the checks of pinhole doctor report to. */
#pragma once

#include <glib.h>

typedef enum {
  VERDICT_OK,
  /* It stands in the way of some uses, or may be as intended. */
  VERDICT_WARNING,
  VERDICT_PROBLEM,
} Verdict;

typedef struct {
  GString *json; /* NULL for text */
  Verdict worst;
  /* The names of those that gave a warning or a problem. */
  GPtrArray *failed_checks;
} Doctor;

/* @check names the finding for programs. The message gives the cause and the fix. */
void doctor_report (Doctor *doctor, const char *check, Verdict verdict, const char *format, ...)
    G_GNUC_PRINTF (4, 5);
/* Runs a program quietly. Returns its exit status, or -1 if there is no such program. */
int doctor_run (const char *const *argv);

/* All devices if @selector is NULL. */
void doctor_check_devices (Doctor *doctor, const char *selector);
void doctor_check_driver (Doctor *doctor);
