using Phased;
using Warehouse;

var builder = WebApplication.CreateBuilder(args);
builder.Logging.AddFilter("Microsoft.AspNetCore", LogLevel.Warning);
if (builder.Configuration.GetConnectionString("RabbitMq") is not { Length: > 0 } broker)
{
    Console.Error.WriteLine("The warehouse needs a broker. Start it with: --ConnectionStrings:RabbitMq=amqp://localhost");
    return 1;
}

builder.Services.AddSingleton<PickList>();
builder.Services.AddEvents().AddRabbitMq(options =>
{
    options.Uri = new Uri(broker);
    options.Service = "warehouse";
    options.Subscribe<OrderPlaced>();
});

var app = builder.Build();
app.MapGet("/", (PickList list) => list.Orders);
app.Run();
return 0;
