using Microsoft.Data.Sqlite;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Phased;

namespace Benchmarks.InProcess.Contestants;

/// <summary>
/// One insert with EF Core, with and without Phased's hooks. The files are never synced to disk, so that the wait for
/// it does not hide the hooks' cost. The tally counts the rows that were written.
/// </summary>
internal sealed class Saving : IContestant
{
    public Table[] Enters => [Tables.Save];

    public Task<Case[]> SetUpAsync()
    {
        var folder = Directory.CreateTempSubdirectory("phased-benchmark-");
        AppDomain.CurrentDomain.ProcessExit += (_, _) =>
        {
            SqliteConnection.ClearAllPools();
            folder.Delete(recursive: true);
        };

        Case[] Cases(string name, bool hooked)
        {
            var root = Build(Path.Combine(folder.FullName, $"{name}.db"), hooked);
            return
            [
                new(Tables.Save, name, (t, n) => InNewScopes(root, t, n), IsLimit: !hooked),
                new(Tables.SaveAsync, name, (t, n) => InNewScopesAsync(root, t, n), IsLimit: !hooked),
                new(Tables.SaveKept, name, (t, n) => InOneContext(root, t, n), IsLimit: !hooked),
            ];
        }

        return Task.FromResult<Case[]>([.. Cases("Plain EF Core", hooked: false), .. Cases("Phased", hooked: true)]);
    }

    private static ServiceProvider Build(string file, bool hooked)
    {
        var services = new ServiceCollection().AddDbContext<Db>(o => o.UseSqlite($"Data Source={file}"));
        if (hooked)
        {
            services.AddEvents().AddPersistence<Db>();
        }

        var root = services.BuildServiceProvider();
        using var scope = root.CreateScope();
        var database = scope.ServiceProvider.GetRequiredService<Db>().Database;
        database.EnsureCreated();

        // It lasts, because the pool hands every context this same connection.
        database.ExecuteSqlRaw("PRAGMA synchronous = OFF");
        return root;
    }

    private static Task InNewScopes(IServiceProvider root, Tally tally, int n)
    {
        for (var i = 0; i < n; i++)
        {
            using var scope = root.CreateScope();
            var db = scope.ServiceProvider.GetRequiredService<Db>();
            db.Add(new Item());
            tally.Value += db.SaveChanges();
        }

        return Task.CompletedTask;
    }

    private static async Task InNewScopesAsync(IServiceProvider root, Tally tally, int n)
    {
        for (var i = 0; i < n; i++)
        {
            await using var scope = root.CreateAsyncScope();
            var db = scope.ServiceProvider.GetRequiredService<Db>();
            db.Add(new Item());
            tally.Value += await db.SaveChangesAsync();
        }
    }

    private static Task InOneContext(IServiceProvider root, Tally tally, int n)
    {
        using var scope = root.CreateScope();
        var db = scope.ServiceProvider.GetRequiredService<Db>();
        db.Database.OpenConnection();
        for (var i = 0; i < n; i++)
        {
            db.Add(new Item());
            tally.Value += db.SaveChanges();
            db.ChangeTracker.Clear();
        }

        return Task.CompletedTask;
    }

    public sealed class Item
    {
        public long Id { get; set; }

        public string Name { get; set; } = "item";
    }

    public sealed class Db(DbContextOptions<Db> options) : DbContext(options)
    {
        public DbSet<Item> Items => Set<Item>();
    }
}
