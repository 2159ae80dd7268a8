using System.Diagnostics;
using System.Text.Json;

namespace Phased.Tests.Background;

/// <summary>Runs <c>tests/Events.Node</c> with a hard limit on its heap.</summary>
public sealed class SmallHeapTests
{
    private const long MiB = 1 << 20;
    private const long Heap = 256 * MiB;

    [Theory]
    [InlineData("Fork", 1000)]
    [InlineData("Fork", 50_000)]
    [InlineData("Fork", 8_000_000)]
    [InlineData("Fork", -1_000_000)]
    [InlineData("ForkAtOnce", 10_000)]
    [InlineData("Fork,ForkToo,Stall", 10_000)]
    [InlineData("Fork,StallOnReports", 10_000)]
    public async Task Fire_ObserversFireTwoForEachThatTheyHear_WarnsEarlyAndRefusesBeforeTheHeapIsFull(string observers, int bytes)
    {
        var result = await RunAsync(observers, bytes);

        Assert.Contains("keeps growing", result.FirstWarning);
        Assert.InRange(result.HeapAtFirstWarning, 1, Heap * 0.3);
        Assert.Contains("MaxQueueMemoryPercent is 60", result.FirstReport);
        Assert.InRange(result.HeapAtFirstReport, result.HeapAtFirstWarning, Heap * 0.8);
        Assert.InRange(result.LogEntries, 2, 500);
    }

    [Fact]
    public async Task FireAsync_LargeEventsFromAFirerThatMayWait_WaitsBelowTheCapacityAndLosesNone()
    {
        var result = await RunAsync("Stall", 1_000_000, "--Count=1000", "--FromOutside=true");

        Assert.Equal(1000, result.Handled);
        Assert.Equal(0, result.Reported);
    }

    [Theory]
    [InlineData(500_000, 0)]
    [InlineData(50_000, 180)]
    public async Task Commit_ManySmallEventsInABackgroundObserver_QueuesThemAllWhateverElseFillsTheHeap(int count, int ballastInMiB)
    {
        var result = await RunAsync("Batch,Stall", 8, $"--Count={count}", $"--Ballast={ballastInMiB}");

        Assert.Equal(count, result.Handled);
        Assert.Equal(0, result.Reported);
    }

    [Theory]
    [InlineData("Idle")]
    [InlineData("StallEarly")]
    public async Task Fire_AfterTheApplicationHasLoadedItsOwnData_CountsThatAgainstNoQueue(string earlier)
    {
        var result = await RunAsync($"Fork,{earlier}", 10_000, "--Ballast=140");

        Assert.InRange(result.HeapAtFirstWarning, 150 * MiB, 175 * MiB);
        Assert.InRange(result.HeapAtFirstReport, 195 * MiB, 235 * MiB);
    }

    [Theory]
    [InlineData("--MaxQueueOverflow=20000")]
    [InlineData("--MaxQueueMemoryPercent=100")]
    public async Task Commit_TheApplicationHasSetItsOwnLimit_QueuesPastTheDefaultShareOfMemory(string option)
    {
        var result = await RunAsync("Batch,Stall", 10_000, "--Count=19000", option);

        Assert.Equal(19_000, result.Handled);
        Assert.Equal(0, result.Reported);
    }

    private static async Task<Result> RunAsync(string observers, int payloadBytes, params string[] settings)
    {
        var output = Path.GetRelativePath(Repository.PathOf("tests/Events.Tests"), AppContext.BaseDirectory);
        var program = Repository.PathOf(Path.Combine("tests/Events.Node", output, "Events.Node.dll"));
        var start = new ProcessStartInfo("dotnet", [program, observers, $"{payloadBytes}", .. settings])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            Environment = { ["DOTNET_GCHeapHardLimit"] = $"{Heap:X}" },
        };
        using var process = Process.Start(start)!;
        try
        {
            var errors = process.StandardError.ReadToEndAsync();
            var printed = await process.StandardOutput.ReadToEndAsync().WithDeadline();
            await process.WaitForExitAsync().WithDeadline();
            Assert.True(process.ExitCode == 0, await errors);
            return JsonSerializer.Deserialize<Result>(printed)!;
        }
        finally
        {
            process.Kill();
        }
    }

    public sealed record Result(
        long Handled,
        long Reported,
        long LogEntries,
        string? FirstWarning,
        long HeapAtFirstWarning,
        string? FirstReport,
        long HeapAtFirstReport);
}
