/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Puts errors and news on the bus. */
#pragma once

#include "sys/device.h"

#include <gst/gst.h>

/* @type is GST_MESSAGE_ERROR or GST_MESSAGE_WARNING. */
GstMessage *ph_report_new (GstElement *element, GstMessageType type, const GError *error);
void ph_report_error (GstElement *element, const GError *error);
void ph_report_warning (GstElement *element, const GError *error);
GstMessage *ph_report_new_warning (GstElement *element, const char *format, ...)
    G_GNUC_PRINTF (2, 3);

/* An element message called @name, with the field "device". */
GstMessage *ph_report_new_news (GstElement *element, const char *name, const char *path);
void ph_report_news (GstElement *element, const char *name, const char *path);
/* The one called pinhole-stalled. */
GstMessage *ph_report_new_stall (GstElement *element, const char *path, guint timeout);
