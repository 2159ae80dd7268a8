// Usage: App EXCHANGE EXPECTED_VERSION
//        App EXCHANGE --delete-queues
using System.Reflection;
using Library;
using Phased;
using Phased.Injection;

var broker = new Broker(new Uri(Environment.GetEnvironmentVariable("PHASED_RABBITMQ")!), args[0]);
if (args[1] == "--delete-queues")
{
    await broker.DeleteQueuesAsync();
    return;
}

var folder = Directory.CreateTempSubdirectory("phased-compatibility-");
try
{
    var builder = WebApplication.CreateBuilder(new WebApplicationOptions { EnvironmentName = Environments.Development });
    builder.WebHost.UseUrls("http://127.0.0.1:0");
    builder.Logging.SetMinimumLevel(LogLevel.Warning);
    builder.Services.AddBeans();
    builder.Services.AddLibrary(folder, broker);

    await using var app = builder.Build();
    await app.StartLibraryAsync();
    await new Tour(app).RunAsync();
    await UseWhatExtendsTheLibraryAsync(app.Services);
    await app.StopAsync();
    app.Services.GetRequiredService<Journal>().Expect("shutdown");
}
finally
{
    folder.Delete(recursive: true);
}

Type[] oneOfEachPackage =
[
    typeof(EventOptions), typeof(IOutbox), typeof(BeanScope),
    typeof(RabbitMqOptions), typeof(ISessionScope), typeof(EventRecorder),
];
foreach (var type in oneOfEachPackage)
{
    var version = type.Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion;
    Check.Equal(args[1], version.Split('+')[0], $"The version of {type}");
}

// This program's generators read what the release's generators left in the library.
static async Task UseWhatExtendsTheLibraryAsync(IServiceProvider services)
{
    var journal = services.GetRequiredService<Journal>();
    await using var scope = services.CreateAsyncScope();

    scope.ServiceProvider.GetRequiredService<IEvent<Audited>>().Fire(new Audited());
    journal.Expect("audited by ProgramAuditor");

    scope.ServiceProvider.GetRequiredService<IEvent<Changed<Price>>>().Fire(new Changed<Price>(new Price(3)));
    journal.Expect("changed Price");

    await scope.ServiceProvider.GetRequiredService<Kiosk>().SellAsync();
    journal.Expect("before SellAsync", "before ChargeAsync", "card 2");
}

public readonly record struct Price(int Cents);

public sealed class ProgramAuditor(Journal journal) : Auditor(journal);

[RequestScoped]
public class Kiosk([By("card")] IPayment payment)
{
    [Logged]
    public virtual Task SellAsync() => payment.ChargeAsync(1.9m);
}
