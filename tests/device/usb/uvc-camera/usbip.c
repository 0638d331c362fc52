/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "usbip.h"

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

enum { SUBMIT = 1, UNLINK, SUBMITTED, UNLINKED };

/* The numbers are big-endian. */
typedef struct {
  guint32 command;
  guint32 sequence;
  guint32 device;
  guint32 is_in;
  guint32 endpoint;
  guint32 argument; /* a reply's status, or the transfer to unlink */
  guint32 length;
  guint32 isochronous[3];
  struct usb_ctrlrequest setup;
} Message;

int
usbip_attach (int port)
{
  FILE *attach = fopen ("/sys/devices/platform/vhci_hcd.0/attach", "we");
  int ends[2];

  if (!attach || socketpair (AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
    err (1, "cannot reach vhci-hcd");
  fprintf (attach, "%d %d %d %d", port, ends[1], port + 1, USB_SPEED_HIGH);
  if (fclose (attach) != 0)
    err (1, "cannot attach to port %d", port);
  close (ends[1]);
  return ends[0];
}

static gboolean
receive (int host, void *data, gsize size)
{
  return size == 0 || recv (host, data, size, MSG_WAITALL) == (gssize) size;
}

gboolean
usbip_receive (int host, Transfer *transfer, GByteArray *data)
{
  Message message;

  if (!receive (host, &message, sizeof message))
    return FALSE;

  *transfer = (Transfer){
    .is_unlink = GUINT32_FROM_BE (message.command) == UNLINK,
    .sequence = message.sequence,
    .unlinked = message.argument,
    .endpoint = GUINT32_FROM_BE (message.endpoint),
    .is_in = message.is_in != 0,
    .length = GUINT32_FROM_BE (message.length),
    .setup = message.setup,
  };
  g_byte_array_set_size (data, transfer->is_unlink || transfer->is_in ? 0 : transfer->length);
  return receive (host, data->data, data->len);
}

void
usbip_complete (int host, const Transfer *transfer, const GByteArray *data)
{
  guint32 length = data ? MIN (data->len, transfer->length) : 0;
  int failure = transfer->is_unlink ? -ECONNRESET : -EPIPE;
  Message message = {
    .command = GUINT32_TO_BE (transfer->is_unlink ? UNLINKED : SUBMITTED),
    .sequence = transfer->sequence,
    .argument = GUINT32_TO_BE (data ? 0 : (guint32) failure),
    .length = GUINT32_TO_BE (length),
  };
  struct iovec parts[] = { { &message, sizeof message },
    { data ? data->data : NULL, transfer->is_in ? length : 0 } };

  if (writev (host, parts, G_N_ELEMENTS (parts)) < 0)
    err (1, "cannot answer the host");
}
