using System.Diagnostics;
using Microsoft.EntityFrameworkCore;

namespace Phased.Tests.Worker;

/// <summary>This service's own type for the tests' order. The note says where the process is to die.</summary>
[EventName("order.placed")]
internal sealed record Job(int Number, string? Note);

internal sealed class WorkerDb(DbContextOptions<WorkerDb> options) : DbContext(options)
{
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

internal sealed class JobObservers
{
    public static void Work([Observes] Job job) => DieIf(job.Note == "die before the commit");

    public static void Done([Observes(During = TransactionPhase.AfterSuccess)] Job job)
    {
        Console.WriteLine($"committed {job.Number}");
        DieIf(job.Note == "die after the commit");
    }

    private static void DieIf(bool condition)
    {
        if (condition)
        {
            using var self = Process.GetCurrentProcess();
            self.Kill();
        }
    }
}
