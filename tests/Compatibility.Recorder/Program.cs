// Usage: Compatibility.Recorder VERSION FOLDER
using System.Reflection;
using Phased;
using Phased.Tests.Compatibility;

var fixtures = new Fixtures(Version: args[0], Folder: args[1]);
var loaded = typeof(IOutbox).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion;
if (loaded.Split('+')[0] != fixtures.Version)
{
    throw new InvalidOperationException($"This is a build on Phased {loaded}. Run: eng/record-release {fixtures.Version}");
}

foreach (var model in Models.Names)
{
    SchemaRecorder.Record(fixtures, model);
}

foreach (var store in new[] { Store.Sqlite, Store.Postgres, Store.MariaDb })
{
    await OutboxRecorder.RecordAsync(fixtures, store);
    await MessageRecorder.RecordAsync(fixtures, store);
}

fixtures.WriteRecordingTime(DateTimeOffset.UtcNow);
