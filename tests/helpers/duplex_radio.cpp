// Full-duplex SoapySDR drivers that hear what they send, through a path whose figures are known.
//
//   duplex  has a clock, takes timed bursts and reports overflows; gr-uhd reaches it by type=soapy
//   fifo    has no clock, reports nothing, and queues up to 4,194,304 samples for sending
//
// A sample passes the transmit gain, an amplifier that ramps up and saturates, the loss, the delay
// and the receive gain. Then noise is added, and the converter clips at 1. Gains have 1 dB steps.
//
//   DUPLEX_DRIVER         the one that is attached
//   DUPLEX_LOG            a file for the settings and events. Only one process can have it open.
//   DUPLEX_LOSS_DB        default 94
//   DUPLEX_NOISE_DBFS     default -50
//   DUPLEX_DELAY_S        default 0; half of it when sending, and half when receiving
//   DUPLEX_SATURATION_DB  the transmit gain at which full scale saturates (Rapp, p = 3); default 200
//   DUPLEX_RAMP_S         the amplifier's time constant after each start of a burst; default 0
//   DUPLEX_MUTE           bursts, counted from 0 and between commas, that are not sent
//   DUPLEX_OVERFLOW       bursts from whose start on the receiver loses 20,000 samples
//   DUPLEX_UNDERRUN       bursts before which an untimed stream pauses for 54,321 samples
//   DUPLEX_AIR            a file through which radios on one frequency and rate hear each other
//   DUPLEX_SLOWDOWN       the seconds that one second of the radio's takes; default 1
//
// A radio on its own waits for a slow computer, so it loses only what it is told to lose. Radios
// that share an air follow the system's clock, each from an origin of its own.

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <random>
#include <stdexcept>
#include <thread>

using namespace SoapySDR;
using Sample = std::complex<float>;
using Tick = long long;  // a sample's number on the system's clock
using Names = std::vector<std::string>;
using Lock = std::unique_lock<std::mutex>;

namespace {

constexpr Tick DEEP_FIFO = 1 << 22, SHALLOW_FIFO = 1 << 18, MTU = 1 << 15, NOISE = 1 << 18;
constexpr Tick LOST_IN_OVERFLOW = 20000, PAUSE = 54321, SILENCE = 256, HALF_FILTER = 8;
constexpr double ORIGIN_S = 100, LATENCY_S = 2e-3;
constexpr double PATIENCE_S = 0.15, CATCH_UP_S = 0.02;  // of a radio on its own
constexpr int TX = SOAPY_SDR_TX, RX = SOAPY_SDR_RX;

std::string setting(const char* name) { return getenv(name) ? getenv(name) : ""; }
double number(const char* name, double usual) { return getenv(name) ? atof(getenv(name)) : usual; }
float amplitude(double db) { return std::pow(10, db / 20); }

bool lists(const char* name, long burst) {
    return ("," + setting(name) + ",").find("," + std::to_string(burst) + ",") != std::string::npos;
}

// Samples on the air; this header precedes them in the shared file.
struct Piece {
    Tick first, count;
    double frequency, rate, delay_s;
};

class Radio : public Device {
    const bool clocked, shared = !setting("DUPLEX_AIR").empty();
    const int log = open(setting("DUPLEX_LOG").c_str(), O_WRONLY | O_CREAT | O_APPEND, 0600);
    const int air = open(setting("DUPLEX_AIR").c_str(), O_RDWR | O_CREAT | O_APPEND, 0600);
    const double delay_s = number("DUPLEX_DELAY_S", 0) / 2, ramp_s = number("DUPLEX_RAMP_S", 0);
    const double slowdown = number("DUPLEX_SLOWDOWN", 1), opened_s = wall_s();

    struct Side {
        double gain = 0, frequency = 0, bandwidth = 0;
        std::string port;
        size_t channels = 0;
    } sides[2];
    double rate = 1e6, written_s = 0, lag_s = 0;
    mutable std::mutex mutex;
    std::condition_variable moved;
    std::vector<Sample> noise;
    std::mt19937 random{1};

    Tick heard = 0, sent = 0;  // the next sample of each stream, or 0 before its first
    Tick switched_on = 0, zeros = SILENCE;
    long burst = -1;
    bool listening = false, in_burst = false, dropping = false, drops_bursts = false, muted = false;
    bool writer_waits = false;
    off_t air_read = lseek(air, 0, SEEK_END);
    std::multimap<Tick, std::vector<Sample>> arriving;
    std::deque<Tick> overflows;
    int late_reports = 0;

    double wall_s() const {
        const auto now = std::chrono::steady_clock::now().time_since_epoch();
        return std::chrono::duration<double>(now).count() / slowdown;
    }
    Tick now() const { return shared || !heard ? std::llround(wall_s() * rate) : heard; }
    bool more_may_come() const { return in_burst || writer_waits || wall_s() < written_s + PATIENCE_S; }
    Tick origin() const { return std::llround((opened_s - ORIGIN_S) * rate); }
    long long time_ns(Tick tick) const { return std::llround((tick - origin()) / rate * 1e9); }
    void note(const std::string& name, double value = 1) const {
        dprintf(log, "%s %.12g\n", name.c_str(), value);
    }
    static std::string way(int direction) { return direction == TX ? "tx_" : "rx_"; }
    Stream* stream_of(int direction) { return reinterpret_cast<Stream*>(&sides[direction]); }

    // Delays the samples by a windowed sinc, and keeps them until the receiver gets there.
    void arrive(const Piece& piece, const std::vector<Sample>& samples) {
        if (piece.rate != rate || std::abs(piece.frequency - sides[RX].frequency) > 1) return;
        const double delay = (piece.delay_s + delay_s) * rate, part = delay - std::floor(delay);
        std::vector<Sample> out(samples.size() + 2 * HALF_FILTER);
        for (Tick tap = 1; tap <= 2 * HALF_FILTER; tap++) {
            const double x = M_PI * (tap - HALF_FILTER - part), w = x / HALF_FILTER;
            const float weight = (x ? std::sin(x) / x : 1) *
                                 (0.42 + 0.5 * std::cos(w) + 0.08 * std::cos(2 * w));
            const float* from = (const float*)samples.data();
            float* to = (float*)(out.data() + tap);
            for (size_t n = 0; n < 2 * samples.size(); n++) to[n] += weight * from[n];
        }
        arriving.emplace(piece.first + Tick(std::floor(delay)) - HALF_FILTER, std::move(out));
    }

    void radiate(std::vector<Sample>& samples) {
        const Piece piece{sent - Tick(samples.size()), Tick(samples.size()), sides[TX].frequency,
                          rate, delay_s};
        if (samples.empty()) return;
        if (shared) {
            std::string record((const char*)&piece, sizeof piece);
            record.append((const char*)samples.data(), samples.size() * sizeof(Sample));
            if (write(air, record.data(), record.size()) < 0) throw std::runtime_error("no air");
        } else {
            arrive(piece, samples);
        }
        samples.clear();
    }

    void follow_air() {
        for (Piece piece; pread(air, &piece, sizeof piece, air_read) == sizeof piece;) {
            std::vector<Sample> samples(piece.count);
            const ssize_t size = piece.count * sizeof(Sample);
            if (pread(air, samples.data(), size, air_read + sizeof piece) != size) return;
            air_read += sizeof piece + size;
            arrive(piece, samples);
        }
    }

    void begin_burst() {
        muted = lists("DUPLEX_MUTE", ++burst);
        if (lists("DUPLEX_UNDERRUN", burst)) sent += PAUSE;
        if (lists("DUPLEX_OVERFLOW", burst)) overflows.push_back(sent);
        note("burst_at_gain", sides[TX].gain);
    }

    void amplify(const Sample* in, size_t count) {
        const float gain = amplitude(sides[TX].gain);
        const float drive = gain / amplitude(number("DUPLEX_SATURATION_DB", 200));
        std::vector<Sample> out;
        for (size_t n = 0; n < count; n++, sent++) {
            if (in[n] != Sample() && zeros >= SILENCE) begin_burst();
            zeros = in[n] == Sample() ? zeros + 1 : 0;
            if (zeros >= SILENCE || muted) {
                if (!out.empty()) radiate(out);
                continue;
            }
            const float power = std::norm(in[n] * drive), cube = power * power * power;
            const float rise = ramp_s ? -std::expm1((switched_on - sent) / (ramp_s * rate)) : 1;
            out.push_back(in[n] * (gain * rise * (cube > 1e-7f ? std::pow(1 + cube, -1.f / 6) : 1)));
        }
        radiate(out);
    }

    void hear(Sample* out, Tick count, float gain) {
        const Sample* some = &noise[random() % (NOISE - MTU)];
        std::copy(some, some + count, out);
        for (const auto& [first, samples] : arriving) {
            if (first >= heard + count) break;
            const Tick stop = std::min(heard + count, first + Tick(samples.size()));
            for (Tick n = std::max(heard, first); n < stop; n++)
                out[n - heard] += gain * samples[n - first];
        }
        float* parts = (float*)out;
        for (Tick n = 0; n < 2 * count; n++) parts[n] = std::clamp(parts[n], -1.f, 1.f);
    }

public:
    explicit Radio(bool clocked) : clocked(clocked), noise(NOISE) {
        if (flock(log, LOCK_EX | LOCK_NB)) throw std::runtime_error("Device or resource busy");
        note("opened");
        std::normal_distribution<float> part(0, amplitude(number("DUPLEX_NOISE_DBFS", -50) - 3.0103));
        for (auto& sample : noise) sample = {part(random), part(random)};
    }
    ~Radio() override { close(log), close(air); }

    size_t getNumChannels(int) const override { return 2; }
    Names listAntennas(int direction, size_t) const override {
        return direction == TX ? Names{"TX/RX"} : Names{"RX2", "TX/RX"};
    }
    void setAntenna(int direction, size_t, const std::string& name) override {
        note(way(direction) + "port_" + (sides[direction].port = name));
    }
    std::string getAntenna(int direction, size_t) const override {
        return sides[direction].port.empty() ? listAntennas(direction, 0)[0] : sides[direction].port;
    }
    Names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int direction, size_t, const std::string&) const override {
        return Range(direction == TX && !clocked ? -12 : 0, 89);
    }
    Range getGainRange(int direction, size_t) const override { return getGainRange(direction, 0, ""); }
    void setGain(int direction, size_t channel, double db) override {
        Lock lock(mutex);
        if (!channel) note(way(direction) + "gain", sides[direction].gain = std::floor(db + 0.01));
    }
    void setGain(int direction, size_t channel, const std::string&, double db) override {
        setGain(direction, channel, db);
    }
    double getGain(int direction, size_t) const override { return sides[direction].gain; }
    double getGain(int direction, size_t, const std::string&) const override { return sides[direction].gain; }
    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    RangeList getFrequencyRange(int, size_t, const std::string&) const override { return {Range(1e6, 6e9)}; }
    void setFrequency(int direction, size_t, const std::string&, double hz, const Kwargs&) override {
        note(way(direction) + "frequency", sides[direction].frequency = hz);
    }
    double getFrequency(int direction, size_t, const std::string&) const override {
        return sides[direction].frequency;
    }
    RangeList getSampleRateRange(int, size_t) const override { return {Range(1e5, 61.44e6)}; }
    void setSampleRate(int, size_t, double hz) override { note("rate", rate = hz); }
    double getSampleRate(int, size_t) const override { return rate; }
    double getMasterClockRate() const override { return rate; }
    void setBandwidth(int direction, size_t, double hz) override { sides[direction].bandwidth = hz; }
    double getBandwidth(int direction, size_t) const override { return sides[direction].bandwidth; }
    bool hasHardwareTime(const std::string&) const override { return clocked; }
    long long getHardwareTime(const std::string&) const override {
        Lock lock(mutex);
        return clocked ? time_ns(now()) : 0;
    }

    Stream* setupStream(int direction, const std::string&, const std::vector<size_t>& channels,
                        const Kwargs& arguments) override {
        Lock lock(mutex);
        sides[direction].channels = std::max<size_t>(channels.size(), 1);
        if (clocked && sides[TX].channels + sides[RX].channels == 3)
            throw std::runtime_error("three channels are not possible, as on a B210");
        const auto policy = arguments.find("underflow_policy");
        drops_bursts |= policy != arguments.end() && policy->second == "next_burst";
        return stream_of(direction);
    }
    void closeStream(Stream*) override {}
    int activateStream(Stream* stream, int, long long, size_t) override {
        Lock lock(mutex);
        return listening |= stream == stream_of(RX), 0;
    }
    int deactivateStream(Stream* stream, int, long long) override {
        Lock lock(mutex);
        return listening &= stream != stream_of(RX), 0;
    }
    size_t getStreamMTU(Stream*) const override { return MTU; }

    int readStream(Stream*, void* const* out, size_t wanted, int& flags, long long& first_ns,
                   long timeout_us) override {
        Lock lock(mutex);
        if (!listening) return SOAPY_SDR_TIMEOUT;
        if (!heard) heard = now();
        if (!overflows.empty() && heard >= overflows.front()) {
            overflows.pop_front();
            heard += LOST_IN_OVERFLOW;
            if (clocked) return SOAPY_SDR_OVERFLOW;
        }
        Tick count = std::min<Tick>({Tick(wanted), MTU, Tick(rate * 1e-3) + 1});
        const auto deadline = std::chrono::steady_clock::now() + std::chrono::microseconds(timeout_us);
        while (!shared && sent <= heard + count + HALF_FILTER && more_may_come()) {
            if (std::chrono::steady_clock::now() > deadline) return SOAPY_SDR_TIMEOUT;
            moved.wait_for(lock, std::chrono::milliseconds(2));
        }
        if (!overflows.empty()) count = std::min(count, overflows.front() - heard);
        if (!shared) lag_s = std::max(lag_s, wall_s() - heard / rate - CATCH_UP_S);
        const std::chrono::duration<double> early(((heard + count) / rate + lag_s - wall_s()) * slowdown);
        lock.unlock(), std::this_thread::sleep_for(early), lock.lock();

        if (shared) follow_air();
        const float gain = amplitude(sides[RX].gain - number("DUPLEX_LOSS_DB", 94));
        for (size_t port = 0; port < sides[RX].channels; port++)
            hear((Sample*)out[port], count, port ? -gain : gain);
        flags = clocked ? SOAPY_SDR_HAS_TIME : 0;
        first_ns = clocked ? time_ns(heard) : 0;
        heard += count;
        for (auto each = arriving.begin(); each != arriving.end() && each->first < heard;)
            each = each->first + Tick(each->second.size()) <= heard ? arriving.erase(each) : ++each;
        moved.notify_all();
        return count;
    }

    int writeStream(Stream*, const void* const* in, size_t count, int& flags, long long first_ns,
                    long timeout_us) override {
        Lock lock(mutex);
        const bool timed = clocked && flags & SOAPY_SDR_HAS_TIME, ends = flags & SOAPY_SDR_END_BURST;
        if (!in_burst) {
            const Tick due = origin() + std::llround(first_ns * 1e-9 * rate);
            if (!dropping && timed && due < now()) note("late"), late_reports++, dropping = true;
            if (dropping) return dropping = drops_bursts && !ends, moved.notify_all(), count;
            const Tick start = timed ? due : sent > now() ? sent : now() + Tick(LATENCY_S * rate) + MTU * !shared;
            if (start != sent) switched_on = sent = start, zeros = SILENCE;
        } else if (sent < now()) {
            note("underrun"), sent = now() + Tick(LATENCY_S * rate);
        }
        if (!ends) count = std::min<size_t>(count, MTU);
        const auto deadline = std::chrono::steady_clock::now() + std::chrono::microseconds(timeout_us);
        while ((listening || !heard) && sent > now() + (clocked ? SHALLOW_FIFO : DEEP_FIFO - MTU)) {
            if (std::chrono::steady_clock::now() > deadline) return SOAPY_SDR_TIMEOUT;
            writer_waits = true, moved.wait_for(lock, std::chrono::milliseconds(2)), writer_waits = false;
        }
        amplify((const Sample*)in[0], count);
        in_burst = !ends, written_s = wall_s();
        moved.notify_all();
        return count;
    }

    int readStreamStatus(Stream*, size_t& channels, int& flags, long long& at_ns, long timeout_us) override {
        for (long waited_us = 0; waited_us < timeout_us; waited_us += 10000) {
            if (Lock lock(mutex); late_reports) {
                late_reports--, channels = 1, flags = SOAPY_SDR_HAS_TIME, at_ns = time_ns(now());
                return SOAPY_SDR_TIME_ERROR;
            }
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
        }
        return SOAPY_SDR_TIMEOUT;
    }
};

KwargsList find(const std::string& driver) {
    return setting("DUPLEX_DRIVER") == driver ? KwargsList{{{"label", "virtual radio"}}} : KwargsList();
}

#define DRIVER(name, clocked)                                               \
    Registry name##_entry(#name, [](const Kwargs&) { return find(#name); }, \
                          [](const Kwargs&) -> Device* { return new Radio(clocked); }, SOAPY_SDR_ABI_VERSION)
DRIVER(duplex, true);
DRIVER(fifo, false);

}  // namespace
