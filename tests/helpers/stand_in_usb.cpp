// A libusb with one device, to preload under the real libhackrf or librtlsdr.
//
// USB_DEVICE is hackrf or rtlsdr. VIRTUAL_AIR names the file of signed 8-bit samples that is sent
// to or heard, and VIRTUAL_LOG one that gets a HackRF's settings. Transfers complete in order at
// the sample rate, and a cancelled one is dropped. VIRTUAL_STALL is a sample after which none
// completes, as when the cable is pulled.
//
// SoapyHackRF repeats or drops a buffer if the next one comes while it is being read. A received
// transfer therefore completes only while SoapySDR's module waits for one, so a slow computer
// loses nothing.

#include <dlfcn.h>
#include <libusb-1.0/libusb.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <mutex>
#include <string>
#include <thread>

using Clock = std::chrono::steady_clock;

namespace {

std::string setting(const char* name) { return getenv(name) ? getenv(name) : ""; }

const bool hackrf = setting("USB_DEVICE") != "rtlsdr";
const size_t stall = strtoul(setting("VIRTUAL_STALL").c_str(), nullptr, 10);
std::atomic<bool> awaited;
char identity;  // its address stands for the context, the device and the handle
std::mutex lock;
std::deque<libusb_transfer*> pending, cancelled;
double rate = 2.4e6;
size_t position;
Clock::time_point due;
FILE* air;

void note(const char* name, double value) {
    if (FILE* log = fopen(setting("VIRTUAL_LOG").c_str(), "a")) {
        fprintf(log, "%s %.12g\n", name, value);
        fclose(log);
    }
}

void ask_hackrf(int request, int value, int index, const unsigned char* data) {
    uint32_t words[2] = {};
    if (request == 6 || request == 16) memcpy(words, data, sizeof words);
    switch (request) {
        case 6: note("rate", rate = double(words[0]) / words[1]); break;
        case 7: note("filter", value + (index << 16)); break;
        case 16: note("frequency", words[0] * 1e6 + words[1]); break;
        case 17: note("amp", value); break;
        case 19: note("gain_LNA", index); break;
        case 20:
        case 21: note("gain_VGA", index); break;
    }
}

// Whole transfers of zeros are left off the air, so that a busy computer's underruns cut no burst.
bool is_filler(const libusb_transfer* transfer) {
    const auto start = transfer->buffer;
    return std::all_of(start, start + transfer->length, [](unsigned char byte) { return !byte; });
}

void carry(libusb_transfer* transfer) {
    const bool heard = transfer->endpoint & LIBUSB_ENDPOINT_IN;
    if (!air) air = fopen(setting("VIRTUAL_AIR").c_str(), heard ? "rb" : "wb");
    if (heard) {
        memset(transfer->buffer, 0, transfer->length);
        if (air) (void)!fread(transfer->buffer, 1, transfer->length, air);
        for (int n = 0; n < transfer->length; n++) transfer->buffer[n] += hackrf ? 20 : 128 + 5;  // DC
    } else if (position < 100000000 && !is_filler(transfer)) {
        fwrite(transfer->buffer, 1, transfer->length, air);
        fflush(air);
    }
    position += transfer->length / 2;
}

libusb_transfer* next_finished() {
    std::lock_guard<std::mutex> guard(lock);
    auto& queue = cancelled.empty() ? pending : cancelled;
    if (queue.empty()) return nullptr;
    libusb_transfer* transfer = queue.front();
    transfer->status = LIBUSB_TRANSFER_CANCELLED;
    if (cancelled.empty()) {
        const double seconds = transfer->length / 2 / rate;
        const auto length = std::chrono::nanoseconds(long(seconds * 1e9));
        if (Clock::now() < due + length || (stall && position >= stall)) return nullptr;
        if (transfer->endpoint & LIBUSB_ENDPOINT_IN && !awaited.exchange(false)) return nullptr;
        due = std::max(due + length, Clock::now() - length);
        carry(transfer);
        transfer->status = LIBUSB_TRANSFER_COMPLETED;
        transfer->actual_length = transfer->length;
    }
    queue.pop_front();
    return transfer;
}

template <class T> T* it() { return reinterpret_cast<T*>(&identity); }

}  // namespace

extern "C" {

// What std::condition_variable::wait_for calls. The tests link the modules under these names.
int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
                           const timespec* end) {
    static const auto real = (decltype(&pthread_cond_clockwait))dlsym(RTLD_NEXT, __func__);
    Dl_info caller;
    const bool is_module =
        dladdr(__builtin_return_address(0), &caller) &&
        (strstr(caller.dli_fname, "/HackRF.so") || strstr(caller.dli_fname, "/rtlsdr.so"));
    if (is_module) awaited = true;
    const int result = real(condition, mutex, clock, end);
    if (is_module) awaited = false;
    return result;
}

int libusb_init(libusb_context** context) { return *context = it<libusb_context>(), 0; }
void libusb_exit(libusb_context*) {}
ssize_t libusb_get_device_list(libusb_context*, libusb_device*** list) {
    static libusb_device* devices[] = {it<libusb_device>(), nullptr};
    *list = devices + setting("VIRTUAL_AIR").empty();
    return !setting("VIRTUAL_AIR").empty();
}
void libusb_free_device_list(libusb_device**, int) {}
int libusb_get_device_descriptor(libusb_device*, libusb_device_descriptor* descriptor) {
    *descriptor = {};
    descriptor->idVendor = hackrf ? 0x1d50 : 0x0bda;
    descriptor->idProduct = hackrf ? 0x6089 : 0x2838;
    descriptor->bcdDevice = 0x0106;
    descriptor->iSerialNumber = 1;
    return 0;
}
int libusb_get_string_descriptor_ascii(libusb_device_handle*, uint8_t, unsigned char* text, int most) {
    return snprintf((char*)text, most, "%032d", 0);
}
int libusb_open(libusb_device*, libusb_device_handle** handle) {
    return *handle = it<libusb_device_handle>(), 0;
}
void libusb_close(libusb_device_handle*) {}
libusb_device* libusb_get_device(libusb_device_handle*) { return it<libusb_device>(); }
int libusb_get_configuration(libusb_device_handle*, int* number) { return *number = 1, 0; }
int libusb_get_active_config_descriptor(libusb_device*, libusb_config_descriptor** descriptor) {
    static libusb_config_descriptor none;
    return *descriptor = &none, 0;
}
void libusb_free_config_descriptor(libusb_config_descriptor*) {}
int libusb_kernel_driver_active(libusb_device_handle*, int) { return 0; }
int libusb_claim_interface(libusb_device_handle*, int) { return 0; }
int libusb_release_interface(libusb_device_handle*, int) { return 0; }
unsigned char* libusb_dev_mem_alloc(libusb_device_handle*, size_t) { return nullptr; }
void libusb_interrupt_event_handler(libusb_context*) {}

int libusb_control_transfer(libusb_device_handle*, uint8_t type, uint8_t request, uint16_t value,
                            uint16_t index, unsigned char* data, uint16_t length, unsigned) {
    if (hackrf) ask_hackrf(request, value, index, data);
    if (type & LIBUSB_ENDPOINT_IN) {
        memset(data, 0, length);
        if (hackrf) data[0] = request == 14 ? 2 : request != 18;  // a HackRF One, and "done"
        else if (value == 0x34) memset(data, length == 1 ? 0x69 : 0x06, length);  // a locked R820T
    }
    return length;
}

int libusb_submit_transfer(libusb_transfer* transfer) {
    std::lock_guard<std::mutex> guard(lock);
    if (pending.empty()) due = Clock::now();
    pending.push_back(transfer);
    return 0;
}

int libusb_cancel_transfer(libusb_transfer* transfer) {
    std::lock_guard<std::mutex> guard(lock);
    for (auto each = pending.begin(); each != pending.end(); ++each)
        if (*each == transfer) return pending.erase(each), cancelled.push_back(transfer), 0;
    return LIBUSB_ERROR_NOT_FOUND;
}

int libusb_handle_events_timeout(libusb_context*, timeval*) {
    while (libusb_transfer* transfer = next_finished()) transfer->callback(transfer);
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    return 0;
}

int libusb_handle_events_timeout_completed(libusb_context* context, timeval* limit, int*) {
    return libusb_handle_events_timeout(context, limit);
}
}
