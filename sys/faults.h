/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What is wrong with a frame, and whether that is damage or the camera's habit. Pure. */
#pragma once

#include "frame.h"
#include "layout.h"

/* In order of how much each says about the cause. */
typedef enum {
  /* These two leave nothing to pass on. */
  PH_FAULT_EMPTY = 1 << 0,
  PH_FAULT_OUT_OF_BOUNDS = 1 << 1,

  /* bytesused is more than the buffer holds, or less than data_offset. */
  PH_FAULT_BYTESUSED = 1 << 2,
  PH_FAULT_UNCOUNTED = 1 << 3,
  PH_FAULT_SHORT_BY_ROWS = 1 << 4,
  PH_FAULT_SHORT_BY_BYTES = 1 << 5,
  PH_FAULT_JPEG_START = 1 << 6,
  PH_FAULT_JPEG_END = 1 << 7,
  PH_FAULT_ERROR_FLAG = 1 << 8,
  /* The picture before it is whole. */
  PH_FAULT_JPEG_TRAILER = 1 << 9,
} PhFaults;

#define PH_N_FAULTS 10
#define PH_FAULTS_FATAL (PH_FAULT_EMPTY | PH_FAULT_OUT_OF_BOUNDS)

/* The bytes of a plane that are worth passing on. */
typedef struct {
  guint32 offset;
  guint32 size;
} PhPayload;

/* Checks what the driver says of @frame, whose planes must have their true lengths. Fills in a
 * payload for each plane unless a fault is fatal. */
PhFaults ph_faults_in_report (const PhFrame *frame, const PhLayout *layout, PhPayload *payloads);
PhFaults ph_faults_in_jpeg (const guint8 *data, gsize size);

/* The most telling of @faults: as a word for programs, and as a translated phrase for people. */
const char *ph_faults_name (PhFaults faults);
const char *ph_faults_describe (PhFaults faults);

/* The faults of a stream's latest frames. Starts as zeros. */
typedef struct {
  /* Those that nearly every frame has. */
  PhFaults habits;

  /*< private >*/
  guint frames;
  PhFaults ever;
  guint32 seen[PH_N_FAULTS]; /* a bit for each frame */
} PhFaultHistory;

void ph_fault_history_add (PhFaultHistory *history, PhFaults faults);
/* Whether a frame with @faults is worse than what this camera usually gives. */
gboolean ph_fault_history_is_damage (const PhFaultHistory *history, PhFaults faults);
