/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The device's side of USB/IP, as in the kernel's Documentation/usb/usbip_protocol.rst. */
#pragma once

#include <glib.h>
#include <linux/usb/ch9.h>

typedef struct {
  gboolean is_unlink;
  guint32 sequence;
  guint32 unlinked; /* the sequence of the transfer to cancel */
  guint endpoint;
  gboolean is_in;
  guint32 length;
  struct usb_ctrlrequest setup;
} Transfer;

/* Plugs a device into vhci-hcd, and returns its socket. Closing that unplugs it. */
int usbip_attach (int port);
/* Reads what an OUT transfer carries into @data. FALSE once the host has gone. */
gboolean usbip_receive (int host, Transfer *transfer, GByteArray *data);
/* @data is what an IN transfer returns, or NULL to stall. */
void usbip_complete (int host, const Transfer *transfer, const GByteArray *data);
