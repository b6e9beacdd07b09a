/* Finds a USRP, or says why there may be none. */
#include "radio/uhd/device.h"

#include "radio/stream/priority.h"
#include "radio/uhd/arguments.h"
#include "util/error.h"
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

/* A B2xx's default of 16 frames would hold half a millisecond of our packets. */
#define RECEIVE_FRAMES "256"
#define FIRMWARE "/usrp_b200_fw.hex"

static bool exists(const char *pattern)
{
    glob_t found;
    bool any = !glob(pattern, GLOB_BRACE, NULL, &found);
    globfree(&found);
    return any;
}

/* Where UHD looks for them. */
static bool has_images(void)
{
    char chosen[PATH_MAX];
    const char *folder = getenv("UHD_IMAGES_DIR");
    snprintf(chosen, sizeof chosen, "%s" FIRMWARE, folder ? folder : "");
    return exists(chosen) ||
           exists("{/usr," GEN2_UHD_PREFIX ",/usr/local}/share/uhd/{,*/}images" FIRMWARE);
}

/* Without its images, or the right to use it, a USB device looks just like a loose cable. */
static gen2_status explain_absence(const char *arguments, gen2_error *error)
{
    char address[8];
    const char *hint =
        gen2_uhd_argument(arguments, "addr", address, sizeof address)
            ? "this host needs an address on the same subnet"
        : has_images()
            ? "a B2xx also needs UHD's udev rules, and its images (uhd_images_downloader)"
            : "UHD's images are not installed, and without them a B2xx is not found: run "
              "uhd_images_downloader, and install UHD's udev rules";
    return GEN2_FAIL(error, GEN2_ERR_DEVICE,
                     "no USRP found%s%.200s; check its cable and power, and that uhd_find_devices "
                     "lists it; %s",
                     *arguments ? " with " : "", arguments, hint);
}

gen2_status gen2_uhd_find(gen2_uhd_device *device, const char *arguments, gen2_error *error)
{
    char full[GEN2_UHD_MAX_ARGUMENTS + 64], frames[8];
    bool has_frames = gen2_uhd_argument(arguments, "num_recv_frames", frames, sizeof frames);
    snprintf(full, sizeof full, "%s%s", has_frames ? "" : "num_recv_frames=" RECEIVE_FRAMES ",",
             arguments);
    /* Every USB packet passes through a thread that starts here, and inherits our priority. */
    bool granted;
    gen2_priority before = gen2_priority_raise(true, &granted);
    uhd_error failure = device->uhd.usrp_make(&device->usrp, full);
    gen2_priority_restore(before);
    if (failure == UHD_ERROR_KEY)
        return explain_absence(arguments, error);
    return failure ? gen2_uhd_fail(&device->uhd, "open the USRP", error) : GEN2_OK;
}
