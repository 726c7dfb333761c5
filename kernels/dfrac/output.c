#include "output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#if defined(_WIN32)
#include <io.h>
#include <windows.h>
#define fsync _commit
#define realpath(path, out) _fullpath(out, path, 0)
static bool replace(const char *from, const char *to) {
    return MoveFileExA(from, to, MOVEFILE_REPLACE_EXISTING) || (errno = EACCES, false);
}
#else
enum { O_BINARY = 0 };
static bool replace(const char *from, const char *to) { return !rename(from, to); }
#endif

static void write_pam_header(FILE *out, const FracInfo *info, const FracImage *image) {
    static const char *const KINDS[] = {"GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"};
    fprintf(out, "P7\nWIDTH %u\nHEIGHT %u\nDEPTH %d\nMAXVAL %d\nTUPLTYPE %s\nENDHDR\n",
            (unsigned)image->width, (unsigned)image->height, info->channels,
            info->sample_size == 1 ? 255 : 65535, KINDS[info->channels - 1]);
}

/* Version 1.0, padded to 128 bytes. */
static void write_npy_header(FILE *out, const FracInfo *info, const FracImage *image) {
    static const char *const TYPES[] = {"|u1", "<u2", "|i1", "<i2", "<f4"};
    enum { LENGTH = 128 - 10 };
    char channels[16] = "", text[LENGTH];
    if (info->has_channel_axis) snprintf(channels, sizeof channels, ", %d", info->channels);
    snprintf(text, sizeof text, "{'descr': '%s', 'fortran_order': False, 'shape': (%u, %u%s)}",
             TYPES[info->type], (unsigned)image->height, (unsigned)image->width, channels);
    fprintf(out, "\223NUMPY%c%c%c%c%-*s\n", 1, 0, LENGTH, 0, LENGTH - 1, text);
}

static bool write_stream(FILE *out, Format format, const FracInfo *info, const FracImage *image) {
    size_t size = image->stride * image->height;
    uint16_t *samples = image->pixels;
    (format == PAM ? write_pam_header : write_npy_header)(out, info, image);
    for (size_t i = 0; format == PAM && info->sample_size == 2 && i < size / 2; i++)
        samples[i] = samples[i] << 8 | samples[i] >> 8; /* PAM is big-endian */
    return fwrite(image->pixels, 1, size, out) == size && !fflush(out);
}

/* The first fault is the one in errno. */
static bool write_and_close(FILE *out, bool is_synced, Format format, const FracInfo *info,
                            const FracImage *image) {
    if (!out) return false;
    bool is_written = write_stream(out, format, info, image) && !(is_synced && fsync(fileno(out)));
    int cause = errno;
    bool is_closed = !fclose(out);
    if (!is_written) errno = cause;
    return is_written && is_closed;
}

static bool write_anew(const char *path, int permissions, Format format, const FracInfo *info,
                       const FracImage *image) {
    size_t size = strlen(path) + 32;
    char *temporary = malloc(size);
    if (!temporary) return false;
    snprintf(temporary, size, "%s.%d.part", path, (int)getpid());
    int descriptor = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_BINARY, permissions);
    bool is_written = descriptor >= 0 &&
                      write_and_close(fdopen(descriptor, "wb"), true, format, info, image) &&
                      replace(temporary, path);
    int cause = errno;
    if (!is_written && descriptor >= 0) remove(temporary);
    free(temporary);
    errno = cause;
    return is_written;
}

bool write_image(const char *path, int permissions, Format format, const FracInfo *info,
                 const FracImage *image) {
    if (!strcmp(path, "-")) return write_stream(stdout, format, info, image);
    struct stat status;
    if (stat(path, &status)) return write_anew(path, permissions, format, info, image);
    if (!S_ISREG(status.st_mode)) /* a device must not be replaced */
        return write_and_close(fopen(path, "wb"), false, format, info, image);
    char *target = realpath(path, NULL); /* nor must a link */
    bool is_written =
        target && write_anew(target, permissions & status.st_mode, format, info, image);
    free(target);
    return is_written;
}
