using System.Diagnostics;
using System.Text.Json;
using Benchmarks.Durable.Contestants;

namespace Benchmarks.Durable.Workloads;

/// <summary>Work that every build can do, on a database that has the outbox's tables.</summary>
internal sealed record Workload(string Name, Func<ScratchDatabase, Task<Measurement>> SampleAsync, int WarmUpRounds, int Rounds);

/// <summary>
/// This program in a process of its own, so that two versions of the library can take turns. For each name of a workload on its
/// input, it takes one sample and prints it as JSON.
/// </summary>
internal sealed class Build(string name, string folder) : IAsyncDisposable
{
    public const string ServeOption = "--serve";

    private readonly Process _process = Process.Start(new ProcessStartInfo("dotnet", [Path.Combine(folder, "Durable.dll"), ServeOption])
    {
        RedirectStandardInput = true,
        RedirectStandardOutput = true,
    })!;

    public static async Task CompareAsync(Workload[] workloads, string[] folders)
    {
        Build[] builds = [new("this build", AppContext.BaseDirectory), .. folders.Select(path => new Build(new DirectoryInfo(path).Name, path))];
        try
        {
            foreach (var workload in workloads)
            {
                var variants = Array.ConvertAll(builds, build => build.VariantOf(workload));
                await Comparison.PrintAsync(workload.Name, variants, workload.WarmUpRounds, workload.Rounds);
            }
        }
        finally
        {
            foreach (var build in builds)
            {
                await build.DisposeAsync();
            }
        }
    }

    public static async Task ServeAsync(string server, Workload[] workloads)
    {
        // The log must not get among the answers.
        var answers = Console.Out;
        Console.SetOut(Console.Error);

        await using var database = await ScratchDatabase.CreateAsync(server);
        await PhasedOutbox.CreateTablesAsync(database.ConnectionString);
        while (Console.ReadLine() is { } request)
        {
            var sample = await workloads.Single(workload => workload.Name == request).SampleAsync(database);
            await answers.WriteLineAsync(JsonSerializer.Serialize(sample));
        }
    }

    public async ValueTask DisposeAsync()
    {
        _process.StandardInput.BaseStream.Close();
        await _process.WaitForExitAsync();
        _process.Dispose();
    }

    private Variant VariantOf(Workload workload) => new(name, async () =>
    {
        await _process.StandardInput.WriteLineAsync(workload.Name);
        var answer = await _process.StandardOutput.ReadLineAsync()
            ?? throw new InvalidOperationException($"The program in {folder} ended with no sample of \"{workload.Name}\". Its error is above.");
        return JsonSerializer.Deserialize<Measurement>(answer)!;
    });
}
