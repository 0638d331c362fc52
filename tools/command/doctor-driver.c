/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Why the virtual camera driver is not loaded. */
#include "doctor.h"

#include "sys/camera.h"

#include <glib/gi18n.h>
#include <sys/utsname.h>

#define DKMS_SOURCE "/usr/src/pinhole-" PINHOLE_VERSION "/dkms.conf"
#define SECURE_BOOT "/sys/firmware/efi/efivars/SecureBoot-8be4df61-93ca-11d2-aa0d-00e098032b8c"
/* An EFI variable's value follows its attributes. */
#define EFI_VALUE_OFFSET 4

static gboolean
file_contains (const char *path, const char *text)
{
  g_autofree char *contents = NULL;

  return g_file_get_contents (path, &contents, NULL, NULL) && strstr (contents, text);
}

static gboolean
signatures_are_required (void)
{
  g_autofree char *variable = NULL;
  gsize length = 0;

  return file_contains ("/sys/module/module/parameters/sig_enforce", "Y") ||
      file_contains ("/sys/kernel/security/lockdown", "[integrity]") ||
      file_contains ("/sys/kernel/security/lockdown", "[confidentiality]") ||
      (g_file_get_contents (SECURE_BOOT, &variable, &length, NULL) && length > EFI_VALUE_OFFSET &&
          variable[EFI_VALUE_OFFSET] == 1);
}

static gboolean
module_is_built (void)
{
  int status = doctor_run ((const char *[]){ "modinfo", PINHOLE_DRIVER_NAME, NULL });

  /* It is not on the path of Debian's ordinary users. */
  if (status < 0)
    status = doctor_run ((const char *[]){ "/sbin/modinfo", PINHOLE_DRIVER_NAME, NULL });
  return status == 0;
}

static void
explain_not_built (Doctor *doctor)
{
  struct utsname system = { 0 };

  uname (&system);
  g_autofree char *headers = g_build_filename ("/lib/modules", system.release, "build", NULL);

  if (!g_file_test (DKMS_SOURCE, G_FILE_TEST_EXISTS))
    doctor_report (doctor, "driver", VERDICT_WARNING,
        _ ("The virtual camera driver is not installed. Real cameras do not need it; for virtual "
           "ones, install pinhole-dkms."));
  else if (!g_file_test (headers, G_FILE_TEST_IS_DIR))
    doctor_report (doctor, "headers", VERDICT_PROBLEM,
        _ ("The virtual camera driver cannot be built without this kernel's headers. Run “sudo apt "
           "install linux-headers-%s”."),
        system.release);
  else
    doctor_report (doctor, "driver", VERDICT_PROBLEM,
        _ ("The virtual camera driver is not built for this kernel. Run “sudo dkms install "
           "pinhole/%s”."),
        PINHOLE_VERSION);
}

void
doctor_check_driver (Doctor *doctor)
{
  if (ph_camera_driver_is_loaded ())
    doctor_report (doctor, "driver", VERDICT_OK, _ ("The virtual camera driver is loaded."));
  else if (!module_is_built ())
    explain_not_built (doctor);
  else if (signatures_are_required ())
    doctor_report (doctor, "secure-boot", VERDICT_WARNING,
        _ ("The virtual camera driver is not loaded, and this kernel takes only signed modules "
           "(Secure Boot). If “sudo modprobe pinhole” is refused, run “sudo mokutil --import "
           "/var/lib/dkms/mok.pub”, restart, and confirm the key."));
  else
    doctor_report (doctor, "driver", VERDICT_WARNING,
        _ ("The virtual camera driver is built but not loaded. Run “sudo modprobe pinhole”."));
}
