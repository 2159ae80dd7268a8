using Phased;
using Phased.Messaging;
using Warehouse;

var builder = WebApplication.CreateBuilder(args);
builder.Logging.AddFilter("Microsoft.AspNetCore", LogLevel.Warning);
builder.Services.AddSingleton<PickList>();

var (settings, events) = (builder.Configuration, builder.Services.AddEvents());
if (settings.GetConnectionString("RabbitMq") is { Length: > 0 } uri)
{
    events.AddRabbitMq(options => options.Uri = new Uri(uri)).AddRabbitMq(Subscribe);
}
else if (settings.GetConnectionString("Kafka") is { Length: > 0 } servers)
{
    events.AddKafka(options => options.BootstrapServers = servers).AddKafka(Subscribe);
}
else if (settings.GetConnectionString("Nats") is { Length: > 0 } url)
{
    events.AddNats(options => options.Url = url).AddNats(Subscribe);
}
else
{
    Console.Error.WriteLine("The warehouse needs a broker. Set one of ConnectionStrings:RabbitMq, ConnectionStrings:Kafka and ConnectionStrings:Nats.");
    return 1;
}

var app = builder.Build();
app.MapGet("/", (PickList list) => list.Orders);
app.Run();
return 0;

static void Subscribe(MessagingOptions options)
{
    options.Service = "warehouse";
    options.Subscribe<OrderPlaced>();
}
